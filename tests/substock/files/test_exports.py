"""The exports of shops, tills and ERP systems, in many languages, read with no option.

All are made up, after the headers that such systems write. Each is tried with steady demand, which
gives the contents little to vote on, and with varied demand.
"""

import re
import warnings
from datetime import date, timedelta

import numpy as np
import pytest

from substock import InputError, read_history

DAYS = [date(2024, 3, 4) + timedelta(k) for k in range(14)]
NAMES, PRICES = ("Fernmug", "Mossjug"), (9.5, 14.25)
STEADY = np.tile([4, 2], (14, 1))
VARIED = np.random.default_rng(0).integers(1, 30, (14, 2))


def lines(header, row, pieces):
    """An export with a line for each day and product."""
    out = [header]
    for k, day in enumerate(DAYS):
        for j, name in enumerate(NAMES):
            q = int(pieces[k, j])
            cells = {"d": day, "late": day + timedelta(1 + k % 3), "p": name, "q": q}
            cells |= {"order": 5001 + k, "line": (j + k) % 2 + 1, "code": 20725 + 12 * j}
            cells |= {"price": PRICES[j], "value": q * PRICES[j], "sku": name[:4].upper()}
            cells |= {"stock": 900 - pieces[: k + 1, j].sum(), "sum": pieces[: k + 1, j].sum()}
            cells |= {"who": ("Ada", "Bo", "Cy")[(k + j * k) % 3], "at": f"{9 + j}:{10 + k}"}
            cells |= {"whole": 950 + 400 * j, "cents": q * (950 + 400 * j)}
            out.append(row.format(**cells))
    return "\n".join(out) + "\n"


def read(tmp_path, text):
    (tmp_path / "orders.csv").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        history = read_history(tmp_path / "orders.csv")
    days = dict(zip(history.names, history.by_period("day").tolist(), strict=True))
    return days, " ".join(str(warning.message) for warning in caught)


def right(pieces, names=NAMES):
    return dict(zip(names, pieces.T.tolist(), strict=True))


CLEAN = {
    "web shop": (
        "Name,Email,Financial Status,Paid at,Fulfillment Status,Fulfilled "
        "at,Currency,Subtotal,Total,"
        "Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Billing Name,"
        "Cancelled at,Refunded Amount,Vendor,Id",
        "#{order},{who}@example.com,paid,{late} 10:00:00 -0500,fulfilled,{late} 12:00:00 -0500,USD,"
        "{value},{value},{d} {at}:00 -0500,{q},{p},{price},{sku},{who},,0.00,Pots,{order}77",
    ),
    "marketplace": (
        "marketplace-order-id\tpurchase-date\tlast-updated-date\torder-status\tsales-channel\t"
        "product-name\tsku\tasin\titem-status\tquantity\tcurrency\titem-price\titem-tax",
        "302-{order}\t{d}T10:00:00+00:00\t{late}T11:00:00+00:00\tShipped\tweb\tA "
        "{p}\t{p}\tB0{code}\t"
        "Shipped\t{q}\tEUR\t{value}\t0.5",
    ),
    "shop plug-in": (
        "Order Number,Order Status,Order Date,First Name (Billing),Order Total Amount,Item #,"
        "Item Name,Quantity (- Refund),Item Cost",
        "{order},Completed,{d} {at},{who},{value},{line},{p},{q},{price}",
    ),
    "craft market": (
        "Sale Date,Item Name,Buyer,Quantity,Price,Item Total,Transaction ID,Listing ID,Date Paid,"
        "Date Shipped",
        "{d:%m/%d/%y},{p},{who},{q},{price},{value},9{order}{line},{code},{d:%m/%d/%Y},{late:%m/%d/%Y}",
    ),
    "till": (
        "Date,Receipt number,Receipt type,Category,Item,Variant,Quantity,Gross sales,Net sales,"
        "Store,Cashier name,Status",
        "{d:%d/%m/%Y} {at},1-{order},Sale,Pots,{p},,{q}.000,{value},{value},Main,{who},Closed",
    ),
    "ERP sales": (
        "Sales Document;Item;Created On;Sold-To Party;Material;Order Quantity;Sales Unit;Net Value",
        "{order};{line}0;{d:%d.%m.%Y};{who};{p};{q};PC;{cents}",
    ),
    "ERP ledger": (
        "Posting Date,Document No.,Line No.,Type,No.,Description,Quantity,Unit of Measure,Unit "
        "Price",
        "{d},SI{order},{line}0000,Item,{code},{p},{q},PCS,{price}",
    ),
    "accounts": (
        "ContactName,InvoiceNumber,InvoiceDate,DueDate,InventoryItemCode,Quantity,UnitAmount,Status",
        "{who},INV-{order},{d:%d %b %Y},{late:%d %b %Y},{p},{q},{price},Paid",
    ),
    "database": (
        "id,order_id,product_id,qty_ordered,qty_shipped,unit_price,created_at,updated_at",
        "{order}{line},{order},{p},{q},1,{price},{d} {at}:00,{late} 00:00:01",
    ),
    "German": (
        "Belegnr.;Pos.;Belegdatum;Lieferdatum;Kunde;Artikelbezeichnung;Bestellmenge;ME;Einzelpreis",
        "{order};{line};{d:%d.%m.%Y};{late:%d.%m.%Y};{who};{p};{q};Stk;{whole}",
    ),
    "French": (
        "N° commande;Date;Client;Désignation;Qté;Prix HT",
        "{order};{d:%d/%m/%Y};{who};{p};{q};{whole}",
    ),
    "French references": ("Date;Référence;Quantité vendue;CA", "{d:%d/%m/%Y};{p};{q};{cents}"),
    "Spanish": (
        "Fecha;Nº pedido;Artículo;Unidades;Importe",
        "{d:%d/%m/%Y};{order};{p};{q};{cents}",
    ),
    "Italian": ("Data;Cliente;Codice articolo;Q.tà;Prezzo", "{d:%d/%m/%Y};{who};{p};{q};{whole}"),
    "Dutch": (
        "Orderdatum;Ordernummer;Omschrijving;Aantal;Bedrag",
        "{d:%d-%m-%Y};{order};{p};{q};{cents}",
    ),
    "Polish": ("Data sprzedaży;Nazwa towaru;Ilość;Cena", "{d};{p};{q};{whole}"),
    "Turkish": ("Tarih;Müşteri;Ürün Adı;Adet;Tutar", "{d:%d.%m.%Y};{who};{p};{q};{cents}"),
    "Russian": ("Дата;Номенклатура;Кол-во;Сумма", "{d:%d.%m.%Y};{p};{q};{cents}"),
    "Japanese": ("受注日,商品名,数量,単価", "{d.year}年{d.month}月{d.day}日,{p},{q},{whole}"),
    "Chinese": ("日期,订单号,产品名称,销售数量,金额", "{d:%Y/%m/%d},{order},{p},{q},{cents}"),
    "no known word": ("Siku,Bidhaa,Idadi", "{d},{p},{q}"),
    "no known word, with a price": (
        "Siku,Agizo,Bidhaa,Idadi,Bei,Jumla",
        "{d},{order},{p},{q},{price},{value}",
    ),
    "no known word, with a stock": ("Siku,Bidhaa,Akiba,Idadi", "{d},{p},{stock},{q}"),
    "no known word, with orders": ("Agizo,Siku,Bidhaa,Idadi", "A-{order},{d},{p},{q}"),
    "a running total": ("Date,Product,Qty,Sold", "{d},{p},{sum},{q}"),
    "a stock called quantity": ("Date,Product,Quantity,Out", "{d},{p},{stock},{q}"),
    "days as numbers": ("Dia,Ware,Stk", "{d:%Y%m%d},{p},{q}"),
    "year, month and day": ("Year,Month,Day,Product,Qty", "{d.year},{d.month},{d.day},{p},{q}"),
    "Jahr, Monat, Tag": ("Tag;Monat;Jahr;Artikel;Menge", "{d.day};März;{d.year};{p};{q}"),
    "week beside the date": (
        "Week,Month,Weekday,Date,Product,Qty",
        "{d:%V},{d:%Y-%m},{d:%A},{d},{p},{q}",
    ),
    "no header": ("", "{d},{p},{q}"),
    "six digits": ("date,product,qty", "{d:%Y%m%d} {at},{p},{q}"),
}


@pytest.mark.parametrize("pieces", [STEADY, VARIED], ids=["steady", "varied"])
@pytest.mark.parametrize("export", CLEAN)
def test_a_clean_export_reads_without_a_warning(tmp_path, export, pieces):
    assert read(tmp_path, lines(*CLEAN[export], pieces)) == (right(pieces), "")


@pytest.mark.parametrize("pieces", [STEADY, VARIED], ids=["steady", "varied"])
@pytest.mark.parametrize("header", ["Dato;Varenr.;Antal", "Siku;Nambari;Idadi"])
def test_article_numbers_are_told_from_quantities(tmp_path, header, pieces):
    days, _ = read(tmp_path, lines(header, "{d};{code};{q}", pieces))
    assert days == right(pieces, ["20725", "20737"])


@pytest.mark.parametrize(
    ("header", "usual", "other"),
    [
        ("Status", "Geliefert", "Storniert"),
        ("État", "Livrée", "Annulée"),
        ("Estado", "Entregado", "Cancelado"),
        ("Hali", "Shipped", "VOID"),
        ("Belegart", "Rechnung", "Gutschrift"),
        ("Tipo", "Venta", "Devolución"),
        ("Event Type", "Payment", "Refund"),
        ("Cancelled", "", "X"),
        ("is_cancelled", "0", "1"),
        ("Storno", "nein", "ja"),
        ("Cancelled at", "", "2024-03-20"),
        ("状態", "出荷済", "キャンセル済"),
    ],
)
def test_lines_that_are_no_demand_are_left_out_and_named(tmp_path, header, usual, other):
    text = lines(f"date,product,qty,{header}", "{d},{p},{q}," + usual, VARIED)
    days, said = read(tmp_path, text + f"2024-03-09,Fernmug,14,{other}\n" * 2)
    assert days == right(VARIED)
    assert header in said


@pytest.mark.parametrize(
    ("headers", "usual", "other"),
    [
        ("date,product,qty,Status", "C", "X"),
        ("date,product,qty,Status", "40", "90"),
        ("date,product,qty,Stage", "Shipped", "Lost"),
        ("date,product,qty,Stage", "Won", "Lost"),
        ("date,product,qty,Reason for rejection", "", "Too dear"),
        ("Siku,Bidhaa,Idadi,Hali", "Imetumwa", "Imefutwa"),
        ("Date,Product,Qty,Hali", "Imetumwa", "Imefutwa"),
    ],
)
def test_a_status_in_unknown_words_is_never_passed_over(tmp_path, headers, usual, other):
    text = lines(headers, "{d},{p},{q}," + usual, VARIED) + f"2024-03-09,Fernmug,14,{other}\n" * 2
    assert headers.split(",")[-1] in read(tmp_path, text)[1]


@pytest.mark.parametrize("pieces", [STEADY, VARIED], ids=["steady", "varied"])
@pytest.mark.parametrize("word", ["Jumla", "Összesen", "Mwisho wa siku"])
@pytest.mark.parametrize(
    "kind", ["day", "day on top", "undated", "week", "product", "end", "column", "row"]
)
def test_totals_are_known_by_their_sums(tmp_path, kind, word, pieces):
    rows = [
        [f"{d},{n},{q}" for n, q in zip(NAMES, p, strict=True)]
        for d, p in zip(DAYS, pieces, strict=True)
    ]
    sums, header = pieces.sum(axis=1), "date,product,qty"
    if kind == "day":
        rows = [[*r, f"{d},{word},{s}"] for r, d, s in zip(rows, DAYS, sums, strict=True)]
    elif kind == "day on top":
        rows = [[f"{d},{word},{s}", *r] for r, d, s in zip(rows, DAYS, sums, strict=True)]
    elif kind == "undated":
        rows = [[*r, f"{word},,{s}"] for r, s in zip(rows, sums, strict=True)]
    elif kind == "week":
        rows[6].append(f"{DAYS[6]},{word},{sums[:7].sum()}")
        rows[13].append(f"{DAYS[13]},{word},{sums[7:].sum()}")
    elif kind == "product":
        groups = zip(zip(*rows, strict=True), NAMES, pieces.sum(axis=0), strict=True)
        rows = [[*group, f",{word} {name},{total}"] for group, name, total in groups]
    elif kind == "end":
        rows.append([f",{word},{sums.sum()}"])
    elif kind == "column":
        header = f"date,Fernmug,Mossjug,{word}"
        rows = [[f"{d},{a},{b},{a + b}"] for d, (a, b) in zip(DAYS, pieces, strict=True)]
        rows.append([f"{word},{','.join(map(str, pieces.sum(axis=0)))},{sums.sum()}"])
    else:
        header = f"Bidhaa,{','.join(map(str, DAYS))},{word}"
        table = zip((*NAMES, word), (*pieces.T, sums), strict=True)
        rows = [[f"{name},{','.join(map(str, row))},{row.sum()}"] for name, row in table]
    days, said = read(tmp_path, "\n".join([header, *(line for group in rows for line in group)]))
    assert days == right(pieces)
    assert word in said


@pytest.mark.parametrize("names", [("A", "B", "C"), ("P-7", "P-12", "P-130")])
def test_a_product_that_equals_a_sum_by_chance_stays(tmp_path, names):
    text = f"date,{','.join(names)}\n" + "".join(f"{day},10,20,30\n" for day in DAYS)
    assert read(tmp_path, text) == (right(np.tile([10, 20, 30], (14, 1)), names), "")


@pytest.mark.parametrize(
    "name", ["Total Care", "Max Power", "All-purpose", "Day cream", "Stock pot", "Mini"]
)
@pytest.mark.parametrize("wide", [False, True])
def test_a_product_may_have_a_telling_word_in_its_name(tmp_path, name, wide):
    text = lines("date,product,qty", "{d},{p},{q}", VARIED)
    if wide:
        text = "date,Fernmug,Mossjug\n" + "".join(
            f"{d},{a},{b}\n" for d, (a, b) in zip(DAYS, VARIED, strict=True)
        )
    assert read(tmp_path, text.replace("Mossjug", name)) == (right(VARIED, ["Fernmug", name]), "")


@pytest.mark.parametrize(
    ("header", "piece", "box"),
    [
        ("Datum,Artikel,Menge,Einheit,Basismenge", "12,Stück,12", "1,Karton,12"),
        ("Date,Item,Qty,Unit,Conversion factor", "12,ea,1", "2,case,6"),
        ("Date,Item,Qty,Kipimo,Vipande", "12,kipande,12", "1,sanduku,12"),
    ],
)
def test_packs_are_converted_where_the_table_says_how(tmp_path, header, piece, box):
    rows = (f"{day},Fernmug,{(piece, box)[k % 2]}\n" for k, day in enumerate(DAYS))
    assert read(tmp_path, f"{header}\n{''.join(rows)}")[0] == {"Fernmug": [12] * 14}


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("Unité", ("pièce", "carton")),
        ("Pack", ("each", "case of 12")),
        ("Jednostka", ("szt.", "opak.")),
    ],
)
def test_packs_are_never_added_to_pieces(tmp_path, header, units):
    rows = (f"{day},Fernmug,{(12, 1)[k % 2]},{units[k % 2]}\n" for k, day in enumerate(DAYS))
    with pytest.raises(InputError, match=f"{header}.*several units.*--unit"):
        read(tmp_path, f"date,product,qty,{header}\n{''.join(rows)}")


def test_a_report_with_a_heading_for_each_product(tmp_path):
    text = "Sales by product\nMarch 2024\n\n,Date,Transaction Type,Num,Customer,Qty,Amount\n"
    for name, pieces in zip(NAMES, VARIED.T, strict=True):
        text += f"{name},,,,,,\n"
        text += "".join(
            f",{d:%m/%d/%Y},Invoice,1{d.day},Ada,{q},{q * 9.5}\n"
            for d, q in zip(DAYS, pieces, strict=True)
        )
        text += f"Total for {name},,,,,{pieces.sum()},{pieces.sum() * 9.5}\n"
    assert read(tmp_path, text + f"TOTAL,,,,,{VARIED.sum()},\n\nPrinted on Monday\n")[0] == right(
        VARIED
    )


def test_a_pivot_table_that_writes_each_product_once(tmp_path):
    text = "Product,Date,Sum of Qty\n"
    for name, pieces in zip(NAMES, VARIED.T, strict=True):
        text += name + "".join(f",{day},{q}\n" for day, q in zip(DAYS, pieces, strict=True))
        text += f"{name} Ergebnis,,{pieces.sum()}\n"
    assert read(tmp_path, text)[0] == right(VARIED)


PERIODS = {
    "Jan 24|Feb 24|Mär 24|Apr 24|Mai 24|Jun 24": "month",
    "janv.-24|févr.-24|mars-24|avr.-24|mai-24|juin-24": "month",
    "gen-24|feb-24|mar-24|apr-24|mag-24|giu-24": "month",
    "styczeń 2024|luty 2024|marzec 2024|kwiecień 2024": "month",
    "enero de 2024|febrero de 2024|marzo de 2024": "month",
    "Январь 2024|Февраль 2024|Март 2024": "month",
    "2024年1月|2024年2月|2024年3月": "month",
    "2024M01|2024M02|2024M03": "month",
    "24-Jan|24-Feb|24-Mar|24-Apr": "month",
    "|".join(f"{k}/24" for k in range(1, 13)): "month",
    "|".join(f"2024.{k:02}" for k in range(1, 13)): "month",
    "2024-01-31|2024-02-29|2024-03-28|2024-04-30": "month",
    "2024-01-02|2024-02-01|2024-03-01|2024-04-02": "month",
    "Q1 2024|Q2 2024|Q3 2024": "quarter",
    "2024-T1|2024-T2|2024-T3": "quarter",
    "1Q24|2Q24|3Q24|4Q24": "quarter",
    "1. Quartal 2024|2. Quartal 2024|3. Quartal 2024": "quarter",
    "2024-03-31|2024-06-30|2024-09-30": "quarter",
    "KW 01/2024|KW 02/2024|KW 03/2024": "week",
    "2024-W01|2024-W02|2024-W03": "week",
    "S01 2024|S02 2024|S03 2024": "week",
    "Semana 1 2024|Semana 2 2024|Semana 3 2024": "week",
    "vecka 1 2024|vecka 2 2024|vecka 3 2024": "week",
    "|".join(f"2024{k:02}" for k in range(1, 20)): "week",
    "01.01.2024 - 07.01.2024|08.01.2024 - 14.01.2024|15.01.2024 - 21.01.2024": "week",
}


@pytest.mark.parametrize("across", [False, True], ids=["down", "across"])
@pytest.mark.parametrize("labels", PERIODS)
def test_periods_in_any_spelling_down_or_across(tmp_path, labels, across):
    pieces = [str(7 + k * k) for k in range(labels.count("|") + 1)]
    rows = [["Kipindi", *labels.split("|")], ["Fernmug", *pieces]]
    rows = rows if across else zip(*rows, strict=True)
    (path := tmp_path / "orders.csv").write_text("\n".join(map(";".join, rows)), encoding="utf-8")
    history = read_history(path)
    assert (history.start, history.spacing) == (date(2024, 1, 1), PERIODS[labels])
    assert history.by_period(history.spacing).tolist() == [list(map(float, pieces))]


ACROSS = {
    "years over months": ",2023,,2024,\nProduct,Nov,Dec,Jan,Feb\nA,1,2,3,4\nB,5,5,7,9\n",
    "years over months, names on top": (
        "Product,2023,,2024,\n,Nov,Dec,Jan,Feb\nA,1,2,3,4\nB,5,5,7,9\n"
    ),
    "a year in the title": "Sales from 2023\nProduct,Nov,Dec,Jan,Feb\nA,1,2,3,4\nB,5,5,7,9\n",
    "a column of years": (
        "Product,Year,Jan,Feb,Nov,Dec\nA,2023,,,1,2\nB,2023,,,5,5\nA,2024,3,4,,\nB,2024,7,9,,\n"
    ),
    "quarters among months": (
        "Item,Nov 23,Dec 23,Q4 23,Jan 24,Feb 24,Total,Avg\nA,1,2,3,3,4,10,2.5\n"
        "B,5,5,10,7,9,26,6.5\n"
    ),
    "a value beside each quantity": (
        "Item,Nov 2023,,Dec 2023,,Jan 2024,,Feb 2024,\n,Qty,Value,Qty,Value,Qty,Value,Qty,Value\n"
        "A,1,9,2,18,3,27,4,36\nB,5,5,5,5,7,7,9,9\n"
    ),
    "a row for each measure": (
        "Item,Key figure,2023-11,2023-12,2024-01,2024-02\nA,Sales,1,2,3,4\nA,Stock,9,9,9,9\n"
        "B,Sales,5,5,7,9\nB,Stock,2,2,2,2\n"
    ),
    "a row for each shop": (
        "Item,Shop,2023-11,2023-12,2024-01,2024-02\nA,N,1,1,1,1\n,S,0,1,2,3\nB,N,5,5,7,9\n"
    ),
    "more about each product": (
        "SKU,Name,Launched,Price,2023-11,2023-12,2024-01,2024-02,2024-03\n"
        "A,mug,2020-01-05,9.5,1,2,3,4,\nB,jug,2021-03-02,4,5,5,7,9,\n"
    ),
    "a word in each header": (
        "Item,Qty 2023-11,Qty 2023-12,Qty 2024-01,Qty 2024-02\nA,1,2,3,4\nB,5,5,7,9\n"
    ),
    "groups with their sums": (
        "Item,2023-11,2023-12,2024-01,2024-02\nPots,6,7,10,13\nA,1,2,3,4\nB,5,5,7,9\n\n"
        "Source: ERP\n"
    ),
    "newest first": "Item,02/2024,01/2024,12/2023,11/2023\nA,4,3,2,1\nB,9,7,5,5\n",
    "year and month down": "Ano;Mês;A;B\n2023;11;1;5\n;12;2;5\n2024;1;3;7\n;2;4;9\n",
    "year and month in unknown words": (
        "Mwaka,Mwezi,Bidhaa,Idadi\n2023,11,A,1\n2023,11,B,5\n2023,12,A,2\n2023,12,B,5\n"
        "2024,1,A,3\n2024,1,B,7\n2024,2,A,4\n2024,2,B,9\n"
    ),
    "measures over products": (
        "Month,Value,,Units,\n,A,B,A,B\n2023-11,9,5,1,5\n2023-12,18,5,2,5\n2024-01,27,7,3,7\n"
        "2024-02,36,9,4,9\n"
    ),
    "measures beside products": (
        "Month,A qty,A value,B qty,B value\n2023-11,1,9,5,5\n2023-12,2,18,5,5\n2024-01,3,27,7,7\n"
        "2024-02,4,36,9,9\n"
    ),
}


@pytest.mark.filterwarnings("ignore::formulations.errors.DataWarning")
@pytest.mark.parametrize("layout", ACROSS)
def test_planners_own_layouts_of_months(tmp_path, layout):
    (path := tmp_path / "orders.csv").write_text(ACROSS[layout], encoding="utf-8")
    history = read_history(path)
    assert (history.names, history.start, history.spacing) == (
        ("A", "B"),
        date(2023, 11, 1),
        "month",
    )
    assert history.by_period("month").tolist() == [[1, 2, 3, 4], [5, 5, 7, 9]]


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Menge (Tsd.)", 1e3),
        ("K units", 1e3),
        ("Qty x1000", 1e3),
        ("Määrä (tuhatta)", 1e3),
        ("Qty (dozens)", 12),
    ],
)
def test_a_factor_in_the_header_is_applied(tmp_path, header, factor):
    days, said = read(tmp_path, lines(f"date,product,{header}", "{d},{p},{q}", VARIED))
    assert (days, header in said) == (right(VARIED * factor), True)


@pytest.mark.parametrize(
    ("usual", "other"), [("Out", "In"), ("Sale", "Purchase"), ("Abgang", "Zugang")]
)
def test_only_the_sales_among_stock_movements_are_demand(tmp_path, usual, other):
    row = "{d},{p},{q}," + usual + "\n{d},{p},30," + other
    assert read(tmp_path, lines("date,product,qty,Dir", row, VARIED))[0] == right(VARIED)


def test_a_cancelled_order_loses_all_its_lines(tmp_path):
    text = lines(
        "Name,Status,Created at,Lineitem name,Lineitem quantity",
        "#{order},paid,{d},{p},{q}",
        VARIED,
    )
    text = re.sub(r"paid(,[\d-]+,Mossjug)", r"\1", text)
    text += "#9,voided,2024-03-09,Fernmug,5\n#9,,2024-03-09,Mossjug,5\n"
    assert read(tmp_path, text)[0] == right(VARIED)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Uhrzeit", "9.30"), ("Time", "0930"), ("Saa", "9:30 AM"), ("Heure", "9h30")],
)
def test_a_time_of_day_in_any_spelling(tmp_path, header, cell):
    (path := tmp_path / "orders.csv").write_text(
        f"date,{header},product,qty\n2024-03-04,{cell},A,1\n"
    )
    assert str(read_history(path).times[0]) == "2024-03-04T09:30:00"


def test_dates_that_are_laid_out_but_not_yet_filled_in(tmp_path):
    rows = (f"{day},{'4,2' if k < 10 else ','}\n" for k, day in enumerate(DAYS))
    days, said = read(tmp_path, "date,Fernmug,Mossjug\n" + "".join(rows))
    assert (days, "--missing zero" in said) == (right(STEADY[:10]), True)


def test_two_years_of_months_without_their_year_are_not_added_up(tmp_path):
    with pytest.raises(InputError, match=r"line 14.*a second time"):
        read(
            tmp_path,
            "Month,sku,qty\n" + "".join(f"{date(2024, k % 12 + 1, 1):%b},A,5\n" for k in range(24)),
        )


@pytest.mark.filterwarnings("ignore:.*Confirm that with --day-first")
@pytest.mark.parametrize(
    ("header", "spelling", "months"),
    [
        ("Date", "%d/%m/%Y", range(0, 24, 3)),
        ("Month", "%m/%d/%Y", range(12)),
        ("Datum", "%d.%m.%Y", range(12)),
    ],
)
def test_the_first_of_each_month_is_not_the_first_days_of_january(
    tmp_path, header, spelling, months
):
    rows = (f"{date(2023 + k // 12, k % 12 + 1, 1):{spelling}},5\n" for k in months)
    (path := tmp_path / "orders.csv").write_text(f"{header},A\n" + "".join(rows))
    assert read_history(path).days >= 365


@pytest.mark.parametrize(
    "headers", ["Anga,Fernmug,Mossjug", "Description,Fernmug,Mossjug", "Anga,Item 1,Item 2"]
)
def test_a_column_of_words_does_not_turn_products_into_measures(tmp_path, headers):
    pieces = VARIED * [1, 0.5]
    rows = (
        f"{day},{'ab'[k % 2]},{a},{b}\n"
        for k, (day, (a, b)) in enumerate(zip(DAYS, pieces, strict=True))
    )
    assert read(tmp_path, f"date,{headers}\n{''.join(rows)}")[0] == right(
        pieces, headers.split(",")[1:]
    )


@pytest.mark.parametrize("header", ["value", "Amount", "Rating"])
def test_a_quantity_under_a_doubtful_name_is_taken_with_a_warning(tmp_path, header):
    days, said = read(tmp_path, lines(f"date,item,{header}", "{d},{p},{q}", VARIED))
    assert (days, header in said) == (right(VARIED), True)


@pytest.mark.parametrize(
    ("header", "row", "factor"),
    [
        ("Date,Product,Sold,Quantity (on hand)", "{d},{p},{q},77", 1),
        ("Date,Product,Cases,Units per case", "{d},{p},{q},6", 6),
        ("Date,Product,Qty", "{d} 23:30:00 MEZ,{p},{q}", 1),
    ],
)
def test_headers_and_cells_that_could_mislead(tmp_path, header, row, factor):
    assert read(tmp_path, lines(header, row, VARIED)) == (right(VARIED * factor), "")


def test_a_running_total_gets_a_warning(tmp_path):
    assert "running total" in read(tmp_path, lines("date,sku,qty", "{d},{p},{sum}", VARIED))[1]
