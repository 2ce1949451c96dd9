"""The columns of a plant's tables, with the headers that stand for each."""

from dataclasses import replace

from substock.files import vocabulary
from substock.files.tables import Column


def _names(*lines: str) -> list[str]:
    return " ".join(lines).split()


_NAMES = ("name", "product_name", "product_id", "sku", "item", "material")
NAME = Column("product", "product", (*_NAMES, *vocabulary.PRODUCT))
DEMAND_RATE = Column(
    "demand_rate",
    "quantity",
    _names("demand bedarf nachfrage absatz demande demanda domanda vraag popyt"),
    required=False,
    time="rate",
)
PRODUCTION_RATE = Column(
    "production_rate",
    "quantity",
    _names(
        "run_rate line_speed output_rate produktionsrate produktionsleistung cadence",
        "taux_de_production tasa_de_producción taxa_de_produção tasso_di_produzione",
        "productiesnelheid wydajność",
    ),
    time="rate",
)
HOLDING_COST = Column(
    "holding_cost",
    "money",
    _names(
        "carrying_cost storage_cost inventory_holding_cost lagerkosten lagerhaltungskosten",
        "coût_de_stockage coût_de_possession costo_de_almacenamiento coste_de_almacenamiento",
        "custo_de_estoque costo_di_giacenza voorraadkosten koszt_magazynowania",
    ),
    time="rate",
)
_BACKORDER = _names(
    "backlog_cost backorder_penalty fehlmengenkosten rückstandskosten coût_de_retard",
    "coût_de_rupture costo_de_faltante coste_de_rotura custo_de_falta",
)
_SETUP_TIME = _names("setup_time rüstzeit temps_de_changement tiempo_de_cambio omsteltijd")
_SETUP_COST = _names("setup_cost rüstkosten coût_de_changement costo_de_cambio omstelkosten")
_FILL_RATE = _names("minimum_fill_rate fill_rate lieferbereitschaft taux_de_remplissage")

_OPTIONAL = (
    Column("backorder_cost", "money", _BACKORDER, time="rate"),
    Column("lost_sale_cost", "money", ("lost_sales_cost",)),
    Column("min_fill_rate", "share", _FILL_RATE),
    Column("changeover_time", "number", _SETUP_TIME, time="duration"),
    Column("changeover_cost", "money", _SETUP_COST),
    Column(
        "min_batch", "quantity", _names("minimum_batch min_batch_size minimum_batch_size min_run")
    ),
    Column("batch_multiple", "quantity", _names("batch_increment rounding_value")),
    Column("max_stock", "quantity", _names("maximum_stock max_inventory höchstbestand")),
    Column("order_sizes", "text"),
    Column("lot_size", "quantity"),
    Column(
        "time_unit", "text", ("zeiteinheit", "time_basis", "unité_de_temps", "unidad_de_tiempo")
    ),
)
PRODUCT_COLUMNS = (
    *(NAME, DEMAND_RATE, PRODUCTION_RATE, HOLDING_COST),
    *(replace(column, required=False) for column in _OPTIONAL),
)
SHORTAGE_KEYS = ("backorder_cost", "lost_sale_cost", "min_fill_rate")

_THINGS = ("product", "material", "material_id", "item", "sku", "article")
FROM = Column(
    "from",
    "text",
    [
        "source",
        *(f"from_{thing}" for thing in _THINGS),
        *_names("predecessor previous von desde van"),
    ],
)
TO = Column(
    "to",
    "text",
    [
        "target",
        *(f"to_{thing}" for thing in _THINGS),
        *_names("successor next nach auf vers hacia naar"),
    ],
)
CONVERSION_COLUMNS = (
    FROM,
    TO,
    Column(
        "rate", "quantity", ("conversion_rate", "substitution_rate"), required=False, time="rate"
    ),
    Column("cost", "money", ("conversion_cost", "substitution_cost"), required=False),
)
_TIMES = (
    "changeover_time",
    *_SETUP_TIME,
    *_names("duration hours minutes days zeit dauer temps tiempo"),
)
CHANGEOVER_COLUMNS = (
    FROM,
    TO,
    Column("time", "number", _TIMES, required=False, time="duration"),
    Column(
        "cost",
        "money",
        ("changeover_cost", *_SETUP_COST, "kosten", "coût", "costo"),
        required=False,
    ),
)
