"""`fit_prices` on simulated sales, whose true values are known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import substock
from formulations.season.demand import sales_alone
from substock import DataWarning, InputError
from substock.__main__ import run
from tests.seasons import seeded_season, simulated_sales

pytestmark = pytest.mark.filterwarnings("ignore::substock.DataWarning")
TRUE = seeded_season(0, 5, 8, (20, 200), switching=0.6, sales_cv=0.2)


def values(products, key):
    return np.array([getattr(product, key) for product in products])


def test_the_true_values_are_recovered():
    true = seeded_season(0, 5, 8, (200, 2000), switching=0.6, sales_cv=0.1)
    fit = substock.fit_prices(simulated_sales(true, 150, 0, promotion=0.4))
    for key, tolerance in (("price", 0), ("sales", 0.04), ("elasticity", 0.15)):
        assert values(fit.products, key) == pytest.approx(values(true.products, key), rel=tolerance)
    assert (fit.switching, fit.sales_cv) == pytest.approx((0.6, 0.1), rel=0.1)
    assert values(fit.products, "promotion_lift").mean() == pytest.approx(np.expm1(0.4), rel=0.15)


def test_intervals_cover_and_selling_out_does_not_bias_them():
    misses, widths = [], []
    for seed in range(15):
        true = seeded_season(seed, 8, 8, (10, 100), sales_cv=0.3)
        sales = simulated_sales(true, 40, seed, shelf=1.5)
        fit = substock.fit_prices(sales)
        misses += list(values(fit.products, "elasticity") - values(true.products, "elasticity"))
        widths += list(values(fit.products, "elasticity_error"))
    assert 0.9 <= np.mean(np.abs(misses) <= widths) < 1
    assert abs(np.mean(misses)) < 0.2
    blind = substock.fit_prices(sales.drop(columns="stock"))
    assert (
        values(blind.products, "elasticity").mean()
        < values(true.products, "elasticity").mean() - 0.5
    )


def test_stock_counted_after_the_sales_gives_the_same_fit():
    sales = simulated_sales(TRUE, 30, 1, shelf=1.5)
    closing = sales.assign(stock=sales["stock"] - sales["quantity"])
    assert substock.fit_prices(closing).products == substock.fit_prices(sales).products


def test_a_price_that_never_changed_borrows_its_elasticity():
    with pytest.warns(
        DataWarning, match="'P2' never changed.*tell nothing.*borrowed from the range"
    ):
        products = substock.fit_prices(simulated_sales(TRUE, 80, 0, fixed=[1])).products
    constant, others = products[1], [p for p in products if not p.borrowed]
    assert len(others) == 4
    assert constant.elasticity == pytest.approx(values(others, "elasticity").mean(), abs=0.1)
    assert constant.elasticity_error > 2 * values(others, "elasticity_error").max()


def test_without_any_change_of_price_an_elasticity_must_be_given():
    sales = simulated_sales(TRUE, 20, 0, fixed=range(5))
    with pytest.raises(InputError, match=r"never changed for any product.*--elasticity"):
        substock.fit_prices(sales)
    assert set(values(substock.fit_prices(sales, elasticity=2).products, "elasticity")) == {2}


def test_only_discounts_beyond_the_history_are_flagged():
    sales = simulated_sales(TRUE, 60, 0)
    for deepest, is_flagged in ((0.3, False), (0.4, True)):
        notes = substock.fit_prices(sales, discounts=[0, deepest]).notes
        assert any("deeper than any in the history" in note for note in notes) == is_flagged


def test_a_typing_error_is_named_and_does_not_move_the_fit():
    sales = simulated_sales(TRUE, 60, 0)
    clean = substock.fit_prices(sales)
    sales.loc[100, "quantity"] = 99_999
    sales.loc[51, "price"] *= 100
    with pytest.warns(DataWarning, match="over ten times the usual 1 time, first for 'P1'"):
        fit = substock.fit_prices(sales)
    assert values(fit.products, "sales") == pytest.approx(values(clean.products, "sales"), rel=0.1)
    assert fit.products[1].price == clean.products[1].price


def test_a_season_of_markdowns_keeps_its_opening_price_and_heeds_traffic():
    off = np.repeat([0, 0.1, 0.3, 0.5], [1, 5, 3, 3])
    traffic = np.linspace(1, 0.4, 12)
    columns = {"price": 80 * (1 - off), "quantity": 500 * traffic * np.exp(3 * off)}
    dates = pd.date_range("2025-01-06", periods=12, freq="7D")
    sales = pd.DataFrame({"date": dates, "product": "A", **columns, "traffic": traffic})
    (product,) = substock.fit_prices(sales).products
    assert (product.price, product.sales, product.elasticity) == pytest.approx(
        (80, 500, 3), rel=0.01
    )


def test_clearing_part_of_a_range_leaves_each_products_demand_as_it_was():
    sales = simulated_sales(TRUE, 60, 0)
    whole, part = (substock.fit_prices(sales, stock=s).season for s in (None, {"P1": 9, "P2": 5}))
    prices = whole.products[0].price * np.array([1, 0.5])
    assert (part.names, part.products[1].stock) == (("P1", "P2"), 5)
    assert part.switching < whole.switching
    assert sales_alone(part, part.products[0], prices) == pytest.approx(
        sales_alone(whole, whole.products[0], prices), rel=1e-3
    )


def test_the_holdout_error_is_that_of_a_fit_to_the_earlier_sales():
    sales = simulated_sales(replace(TRUE, sales_cv=0.1), 60, 0)
    split = sales["date"].unique()[42]
    check = substock.fit_prices(sales, split="70%").holdout
    season = substock.fit_prices(sales[sales["date"] < split], periods=18).season
    price, quantity = (sales[key].to_numpy().reshape(60, 5)[42:] for key in ("price", "quantity"))
    regular, usual, elasticity = (
        values(season.products, k) for k in ("price", "sales", "elasticity")
    )
    appeal = usual * np.exp(elasticity * (1 - price / regular))
    mean = appeal / (1 + season.switching * (appeal.sum(axis=1, keepdims=True) / usual.sum() - 1))
    assert check.split == split.date()
    assert check.error == pytest.approx(np.abs(mean - quantity).sum() / quantity.sum(), rel=1e-3)
    assert check.error < check.log_log < check.mean_only
    with pytest.raises(InputError, match="too little on one side"):
        substock.fit_prices(sales, split="2030-01-01")


def test_the_command_writes_the_season_that_it_prints(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_sales(TRUE, 30, 0).to_csv("sales.csv", index=False)
    options = ["--out", "season.toml", "--periods", "5", "--split", "2022-06-01", "--json"]
    assert run(["fit-prices", "sales.csv", *options]) == 0
    fit, season = json.loads(capsys.readouterr().out), substock.read_season("season.toml")
    assert (season.periods, season.period, season.switching) == (5, "week", fit["switching"])
    assert [p["elasticity"] for p in fit["products"]] == list(values(season.products, "elasticity"))
    assert 0 < fit["holdout_error"] < 0.3
    assert run(["markdown", "season.toml"]) == 2
    assert "season.toml: product 'P1': stock is missing" in capsys.readouterr().err
