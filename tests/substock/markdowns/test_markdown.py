"""`markdown` as users call it, with its price list."""

import json
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import substock
from substock import DataWarning, InputError, OutOfReachError, Season, SeasonProduct
from substock.__main__ import run
from tests.plants import ROOT
from tests.seasons import reference_seasons, seeded_season, simulate_less

SCARVES = ROOT / "examples" / "scarves.toml"


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    simulate_less(monkeypatch)


def twins(**settings):
    products = [SeasonProduct(name, 60, 50, 6, 3.5) for name in ("hit", "flop")]
    return Season(products, **{"periods": 5, "popularity_cv": 0.5, "period": "week"} | settings)


def sold(hit, flop, price=50):
    dates = pd.date_range("2025-03-03", periods=len(hit), freq="7D").repeat(2)
    pieces = [count for week in zip(hit, flop, strict=True) for count in week]
    columns = {"product": ["hit", "flop"] * len(hit), "price": price, "quantity": pieces}
    return pd.DataFrame({"date": dates, **columns})


def test_the_command_gives_the_optimum_and_its_fields(tmp_path, capsys):
    season, optimum, fixed = reference_seasons()[7]
    substock.write_season(season, tmp_path / "season.toml")
    assert run(["markdown", str(tmp_path / "season.toml"), "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    others = plan["alternatives"]
    assert plan["status"] == "optimal"
    assert [plan["revenue"], plan["upper_bound"]] == pytest.approx([optimum] * 2, abs=1e-6)
    assert others["best_fixed_prices"] == pytest.approx(fixed, abs=1e-6)
    assert others["no_markdown"] < others["same_for_all"] < optimum
    for product, given in zip(plan["products"], season.products, strict=True):
        path = [step["discounts"][given.name] for step in plan["path"]]
        assert (path[0], len(path)) == (product["discount"], season.periods)
        assert path == sorted(path)
        assert product["price"] == pytest.approx(given.price * (1 - product["discount"]))
        assert 0 < product["expected_left"] < given.stock


def test_a_flop_is_marked_down_and_a_hit_is_not():
    before = substock.markdown(twins())
    hit, flop = substock.markdown(twins(), sold([14, 12], [2, 3])).products
    assert (hit.popularity, flop.popularity) == pytest.approx((30 / 16, 9 / 16), rel=1e-4)
    assert hit.discount <= before.products[0].discount < flop.discount


@pytest.mark.filterwarnings("ignore:.*name no year")
def test_sales_at_a_discount_are_expected_and_the_discount_stays():
    table = sold([24, 24], [24, 24], price=29.99).rename(columns={"date": "period"})
    plan = substock.markdown(twins(), table.assign(period=[1, 1, 2, 2]))
    assert [p.popularity for p in plan.products] == pytest.approx([1, 1], abs=0.02)
    assert [(p.previous_discount, p.discount) for p in plan.products] == [(0.4, 0.4)] * 2


def test_daily_sales_count_as_part_of_a_week():
    days = sold([1] * 3, [1] * 3).assign(date=pd.date_range("2025-03-03", periods=3).repeat(2))
    plan = substock.markdown(twins(), days)
    assert plan.products[0].popularity == pytest.approx((4 + 3) / (4 + 6 * 3 / 7), rel=1e-4)


def test_sales_that_teach_nothing_say_so():
    with pytest.warns(DataWarning, match="popularity_cv is 0"):
        plan = substock.markdown(twins(popularity_cv=0), sold([9], [3]))
    assert (plan.status, plan.products[0].popularity) == ("optimal", 1)


@pytest.mark.parametrize("method", ["exact", "heuristic"])
def test_products_that_cannot_sell_bring_their_salvage_value(method):
    idle = [SeasonProduct("gone", 0, 9, 1e-9, 2), SeasonProduct("unwanted", 7, 9, 0, 2, 3)]
    season = substock.read_season(SCARVES)
    plain, plan = (
        substock.markdown(replace(season, products=products), method=method)
        for products in (season.products, [*idle, *season.products])
    )
    assert plan.revenue == pytest.approx(plain.revenue + 21)
    assert [p.expected_left for p in plan.products[:2]] == [0, 7]
    assert substock.markdown(Season(idle, periods=2), method=method).revenue == 21


def test_the_exact_method_says_when_it_cannot():
    with pytest.raises(InputError, match="cannot learn popularity"):
        substock.markdown(twins(), method="exact")
    with pytest.raises(OutOfReachError, match="--method heuristic"):
        substock.markdown(seeded_season(0, 9, 8), method="exact")


def test_the_price_list_is_formatted_flags_untried_prices_and_reads_back(tmp_path):
    products = [SeasonProduct("=1+1", 90, 19.99, 2, 4, deepest_discount_seen=0.2)]
    season = Season([*products, SeasonProduct("B", 3, 5, 2, 2)], periods=4)
    with pytest.warns(DataWarning, match="'=1\\+1' is deeper than any in the sales history"):
        plan = substock.markdown(season)
    substock.write_price_list(plan, tmp_path / "prices.xlsx")
    book = openpyxl.load_workbook(tmp_path / "prices.xlsx")
    name, price, discount, *_, note = book["Prices"][5]
    assert book.sheetnames == ["Prices", "Later", "Gain"]
    assert (name.value, name.data_type, price.value) == ("=1+1", "s", 9.99)
    assert (discount.value, discount.number_format) == (0.5, "0%")
    assert "deeper than ever tried" in note.value
    substock.write_season(season, tmp_path / "season.toml")
    later = substock.read_season(tmp_path / "season.toml", stock=tmp_path / "prices.xlsx")
    assert [(p.stock, p.discount) for p in later.products] == [(90, 0.5), (3, 0)]


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        (
            "--sold",
            "date,product,price,quantity\n2025-01-06,Wool,-6,2",
            "line 2.*price is negative",
        ),
        (
            "--sold",
            "date,product,price,quantity\n2025-01-06,Wol,6,2",
            "line 2.*Did you mean 'Wool'",
        ),
        ("--stock", "product,stock\nWool,3\nSilk,2\nLinen,1", "line 4.*unknown product 'Linen'"),
        ("--stock", "product,stock\nWool,3", "nothing is given for 'Silk'"),
        ("--stock", "product,stock\nWool,-3\nSilk,2", "line 2.*stock is -3"),
        (
            "--stock",
            "product,stock,discount\nWool,3,25%\nSilk,2,0",
            "0.25, which is not on the list",
        ),
        ("--out", "kept", "End the name in .xlsx"),
    ],
)
def test_bad_input_is_refused_in_words(option, text, message, tmp_path, capsys):
    path = tmp_path / ("given.doc" if option == "--out" else "given.csv")
    path.write_text(text + "\n")
    assert run(["markdown", str(SCARVES), option, str(path)]) == 2
    assert re.search(rf"given\..*({message})", capsys.readouterr().err)
    assert path.read_text() == text + "\n"
