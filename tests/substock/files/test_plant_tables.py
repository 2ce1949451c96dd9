"""A plant as a table gives the clean file's result however it was saved, or a refusal."""

from dataclasses import replace

import openpyxl
import pytest

from formulations.errors import DataWarning, InputError
from formulations.plant import Plant, Product
from substock.files.plants import read_plant

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "product,demand_rate,production_rate,holding_cost,backorder_cost"
CLEAN = f"{HEADER}\n007,206,4000,0.5,1.25\nNA,1274,4000,0.25,2\n"
ROWS = [HEADER.split(","), ["007", 206, 4000, 0.5, 1.25], ["NA", 1274, 4000, 0.25, 2]]
PLANT = Plant([Product(*row) for row in ROWS[1:]])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
PAIRS = [["From", "To", "Rate", "Cost"], ["007", "NA", 5, 1]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "plant.csv").write_bytes(text.encode())
        return read_plant(tmp_path / "plant.csv", **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "plant.xlsx")
        return tmp_path / "plant.xlsx"

    return workbook


SAVED_FORMS = {
    "clean": CLEAN,
    "mark and Windows lines": "\ufeff" + CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "declared delimiter": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("4000", "4.000"),
    "thousands commas": CLEAN.replace("4000", '"4,000"'),
    "thousands spaces": GERMAN.replace("4000", "4\u202f000"),
    "header spelling": CLEAN.replace("demand_rate", " Demand Rate (pcs/week) "),
    "title": "Line 1, week 12\nProduct,all\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "row of units": CLEAN.replace("007", "-,pcs,pcs,EUR,EUR\n007"),
    "padding": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("NA", f"{HEADER}\nNA"),
    "comment": CLEAN + "# checked, May\n",
    "currency": CLEAN.replace("1.25", "€1.25"),
    "guarded name": CLEAN.replace("007", '="007"'),
    "invisible characters": CLEAN.replace("NA", "\x1b[32mNA\x00\u200b"),
    "full-width digits": CLEAN.replace("206", "２０６"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_give_the_clean_result(read, form):
    unit = "week" if form == "header spelling" else PLANT.time_unit
    assert read(SAVED_FORMS[form]) == replace(PLANT, time_unit=unit)


@pytest.mark.parametrize("footer", ["Total,1480,,,", "Total,1480,8000,0.75,3.25", "\nSource: ERP"])
def test_a_footer_is_left_out_with_a_warning(read, footer):
    with pytest.warns(DataWarning, match="a total or a note"):
        assert read(CLEAN + footer) == PLANT


@pytest.mark.parametrize("name", ["Total", "# 1", "=1+1", "1.50"])
def test_an_odd_name_is_still_a_product(read, name):
    assert read(CLEAN + f"{name},1,9,3,4\n").names[-1] == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n,,\n", "is empty"),
        (HEADER, "a header but no rows"),
        (CLEAN.replace("holding", "holdng"), "'holding_cost' is missing. If 'holdng_cost'"),
        (CLEAN.replace("1274", "many"), "line 3, column 'demand_rate': 'many' is not a number"),
        (CLEAN.replace("1274", "inf"), "'inf' is not a number"),
        (CLEAN.replace("1274", ""), "line 3: product 'NA': demand_rate is missing"),
        (CLEAN.replace("1274", "-5"), "line 3: product 'NA': demand_rate is -5"),
        (CLEAN.replace("0.25", "25%"), "'25%' is not a number"),
        (CLEAN.replace("0.25", "0,25"), "line 3: the row has more cells"),
        (f"{HEADER},note\nA,1,2,3,4,\nB,1,274,4000,3,4,\n", "line 3: the row has more cells"),
        (CLEAN.replace("007", '"007'), "line 2: a quote"),
        (CLEAN.replace("NA", "007"), "line 3: product '007' appears twice"),
        (CLEAN.replace("NA", ""), "line 3: the product has no name"),
        (f"{HEADER},Holding Cost\nA,1,2,3,4,5\n", "the same name"),
        (CLEAN.replace("d_rate", "d_rate (shift)").replace("g_cost", "g_cost (year)"), "time unit"),
        (f"{HEADER},lot_size\nA,1,9,3,4,5\nB,1,9,3,4,6\n", "one lot_size"),
        (f"{HEADER},order_sizes\nA,1,9,3,4,big\n", "line 2: order_sizes is 'big'"),
        (HEADER + "\nA,1,2,3,4" * 1001, "more than 1,000 rows"),
        ("Date,A,B\n2024-01-01,1,2\n", "order history.*substock fit"),
        ("product,base_demand,shock\nA,10,2\n", "a market"),
        ("from,to,rate\nA,B,1\n", "--conversions"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_table_is_refused_with_the_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"plant\.csv.*{message}"):
        read(text)


def test_optional_columns_are_read(read):
    header = f"{HEADER},lost_sale_cost,min_fill_rate,order_sizes,lot_size,time_unit"
    plant = read(f"{header}\nA,1,9,3,4,,95%,1=0.7 3=0.3,10,week\nB,1,9,3,,7\n")
    first = Product("A", 1, 9, 3, 4, min_fill_rate=0.95, order_sizes={1: 0.7, 3: 0.3})
    second = Product("B", 1, 9, 3, lost_sale_cost=7)
    assert plant == Plant([first, second], lot_size=10, time_unit="week")


def test_only_unused_columns_that_matter_get_a_warning(read):
    with pytest.warns(DataWarning) as caught:
        read(f"{HEADER},Scrap Cost,colour,min_fil_rate\nA,1,9,3,4,50,red,0.9\n")
    first, second = (str(warning.message) for warning in caught)
    assert "'Scrap Cost' is not used" in first
    assert "If it is min_fill_rate" in second


def test_conversions_come_from_a_second_table(read, tmp_path):
    (pairs := tmp_path / "pairs.csv").write_text("from;to;rate;cost\n007;NA;2,5;\n")
    assert read(CLEAN, conversions=pairs, substitution_cost=3).pairs == {(0, 1): (2.5, 3)}
    pairs.write_text("from,to,rate\n007,NAA,1\n")
    with pytest.raises(InputError, match=r"pairs\.csv, line 2: .*Did you mean 'NA'"):
        read(CLEAN, conversions=pairs)


def test_a_workbook_gives_products_and_conversions_from_the_right_sheets(workbook):
    plant = read_plant(workbook(notes=[["Read me"]], links=PAIRS, line=[["Title"], [], *ROWS]))
    assert (plant.products, plant.pairs) == (PLANT.products, {(0, 1): (5, 1)})


def test_pairs_of_no_clear_kind_are_not_taken_for_conversions(workbook):
    with pytest.warns(DataWarning, match="'pairs' is not used"):
        assert (
            read_plant(workbook(a=ROWS, pairs=[["from", "to", "cost"], ["007", "NA", 9]])) == PLANT
        )


def test_two_fitting_sheets_need_the_option(workbook):
    path = workbook(old=ROWS[:2], new=ROWS)
    with pytest.raises(InputError, match="'old', 'new' with --sheet"):
        read_plant(path)
    with pytest.raises(InputError, match="Did you mean 'new'"):
        read_plant(path, sheet="neww")
    assert read_plant(path, sheet="NEW") == PLANT


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "#DIV/0!"), ("=1/2", "no saved result")])
def test_an_error_or_unsaved_formula_is_not_read_as_blank(workbook, cell, message):
    path = workbook(line=[[*ROWS[0], "min_fill_rate"], [*ROWS[1], cell]])
    with pytest.raises(InputError, match=f"row 2, column 'min_fill_rate'.*{message}"):
        read_plant(path)


def test_errors_give_the_row_as_the_spreadsheet_numbers_it(workbook):
    path = workbook(line=[[], [], *([None, *row] for row in [*ROWS, ["C", -1, 1, 1, 1]])])
    with pytest.raises(InputError, match="sheet 'line', row 6: product 'C'"):
        read_plant(path)


def test_a_stray_cell_far_out_does_not_fill_memory(workbook):
    book = openpyxl.load_workbook(path := workbook(line=ROWS))
    book["line"]["XFD50000"] = " "
    book.save(path)
    assert read_plant(path) == PLANT


def test_a_truncated_workbook_is_refused(workbook):
    path = workbook(line=ROWS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="may be damaged"):
        read_plant(path)
