"""The names that people give to the columns of their tables, the preferred one first."""

_THINGS = ("product", "sku", "item", "material", "article", "part")
_CODES = ("", "_id", "_code", "_number", "_no")

PRODUCT_CODE = (
    *(thing + code for thing in _THINGS for code in _CODES),
    *("stock_code", "artikel", "artikelnummer", "produkt", "produit", "producto"),
)
PRODUCT = (*PRODUCT_CODE, *(f"{thing}_name" for thing in _THINGS), "name")

ORDER_DATE = ("order_date", "date_ordered", "ordered_on", "ordered_at", "bestelldatum")
DATE = (
    *("date", *ORDER_DATE, "invoice_date", "delivery_date", "due_date", "ship_date", "sales_date"),
    *("datetime", "timestamp", "created_at", "datum", "fecha", "day", "week", "month", "period"),
)

ORDERED = ("order_quantity", "quantity_ordered", "ordered_quantity", "order_qty", "qty_ordered")
QUANTITY = (
    *("quantity", "qty", *ORDERED, "ordered", "units", "units_sold", "pieces", "pcs", "demand"),
    *("menge", "anzahl", "quantité", "cantidad"),
)
