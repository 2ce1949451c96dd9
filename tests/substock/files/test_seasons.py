"""Season files, and sales exports added up by period."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import substock
from substock import DataWarning, InputError, read_sales, read_season
from tests.plants import ROOT

SCARVES = ROOT / "examples" / "scarves.toml"
PRODUCTS = (
    "product,stock,price,sales,elasticity,salvage_value\nWool,34,60,3,3.5,6\nSilk,14,90,2.2,2.5,9\n"
)


def test_a_season_survives_its_file(tmp_path):
    season = read_season(SCARVES, currency='"€"')
    odd = replace(season.products[0], name='a "b"\n[c]', discount=0.2, sales_seen=[[60, 2.5, 9]])
    season = replace(season, products=[odd, replace(season.products[1], stock=None)])
    substock.write_season(season, tmp_path / "season.toml", comment="one\ntwo")
    assert read_season(tmp_path / "season.toml") == season
    assert "format_version = 1" in (tmp_path / "season.toml").read_text("utf-8")


def test_the_products_may_come_as_a_table(tmp_path):
    (tmp_path / "products.csv").write_text(PRODUCTS)
    (tmp_path / "season.toml").write_text('periods = 3\nproducts = "products.csv"')
    season = read_season(tmp_path / "season.toml")
    assert season.products == read_season(SCARVES).products
    assert season == read_season(tmp_path / "products.csv", periods=3)
    assert season == read_season(pd.read_csv(tmp_path / "products.csv").assign(periods=3))


def test_fewer_periods_keep_the_end_of_the_traffic():
    assert read_season(SCARVES, periods=2).traffic == (0.8, 0.7)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price = 60", "price = -60", "product 'Wool': price is -60"),
        ("stock = 34", "stock = 34\ndiscount = 0.25", "not on the list of discounts: 0, 0.1"),
        ("elasticity = 3.5", "elasticity = -3.5", "elasticity is -3.5"),
        ("elasticity = 3.5", "elasticty = 3.5", "Did you mean 'elasticity'"),
        ("0.3, 0.5]", "30, 50]", "such as 0.2 for 20% off"),
        ("switching = 0.4", "switching = 1", "switching is 1"),
        ('"Silk"', '"Wool"', "appears twice"),
        ("salvage_value = 9", "periods = 3", "periods belongs to the whole season"),
        ("format_version = 1", "format_version = 2", "Upgrade substock"),
        ("sales = 3.0", "demand_rate = 3.0", "this is a plant"),
    ],
)
def test_a_wrong_season_is_refused_in_words(old, new, message, tmp_path):
    (tmp_path / "season.toml").write_text(SCARVES.read_text("utf-8").replace(old, new))
    with pytest.raises(InputError, match=rf"season\.toml.*{message}"):
        read_season(tmp_path / "season.toml")


def test_till_lines_become_weeks_that_start_when_prices_change():
    days = pd.date_range("2025-01-02", periods=73)  # from a Thursday, and three days over
    price = np.where(np.arange(73) // 14 % 2, 8, 10)
    lines = pd.DataFrame({"date": days, "product": "A", "quantity": 2, "revenue": 2 * price})
    refund = lines[:1].assign(quantity=-1, revenue=-10)
    sales = read_sales(pd.concat([lines, lines, refund]))
    assert (sales.period, str(sales.first_day)) == ("week", "2025-01-02")
    assert sales.quantity[:, 0].tolist() == [28] * 10 + [12]
    assert sales.price[:4, 0].tolist() == [10, 10, 8, 8]
    assert sales.traffic[-2:] == pytest.approx([1, 3 / 7])
    assert len(read_sales(lines, period="day").times) == 73


def weekly(**pieces):
    frame = pd.DataFrame(pieces, pd.date_range("2025-01-06", periods=6, freq="7D", name="date"))
    lines = frame.reset_index().melt("date", var_name="product", value_name="quantity")
    return lines.dropna().assign(price=5.0)


def test_a_missing_row_is_a_zero_only_where_that_is_believable():
    lines = weekly(slow=[1, None, 2, None, 1, 1], quick=[None, 90, 80, None, 95, 70])
    sales = read_sales(lines)
    assert sales.times.tolist() == [0, 1, 2, 4, 5]  # the shop was closed in the fourth week
    assert sales.on_sale.T.tolist() == [[True] * 5, [False] + [True] * 4]
    lines.loc[0, "quantity"] = 0  # an export that lists zeros leaves none out
    assert not read_sales(lines).on_sale[1, 0]


def test_a_blank_quantity_is_unknown_and_a_fortnight_is_two_weeks():
    lines = weekly(A=[1, 2, 1, 1, 2, 1], B=[3] * 6)
    lines.loc[2, "quantity"] = None
    lines["date"] += lines["date"] - lines["date"][0]
    with pytest.warns(DataWarning, match="2 weeks apart|without a quantity"):
        sales = read_sales(lines)
    assert sales.on_sale[:, 0].tolist() == [True, True, False, True, True, True]
    assert sales.traffic.tolist() == [2] * 6


@pytest.mark.parametrize("price", [[10] * 6, [10, 8, 10, 5, 10, 10]])
def test_a_discount_is_taken_off_once(price):
    lines = weekly(A=[30] * 6).assign(price=price, discount=[0, 0.2, 0, 0.5, 0, 0])
    assert read_sales(lines).price[:, 0].tolist() == [10, 8, 10, 5, 10, 10]


def test_rows_without_a_usable_price_are_left_out_with_a_warning():
    lines = weekly(A=[30] * 6).assign(price=[5, 5, 0, 5, 499, 4])
    with pytest.warns(DataWarning) as caught:
        assert read_sales(lines).price[:, 0].tolist() == [5, 5, 5, 4]
    assert sum("left out 1 row" in str(warning.message) for warning in caught) == 2
    with pytest.raises(InputError, match="no column of prices"):
        read_sales(lines.drop(columns="price"))
