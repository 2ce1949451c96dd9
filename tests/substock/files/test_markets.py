"""Market files."""

import json
from pathlib import Path

import pytest
import tomli_w

from substock import InputError, read_market
from substock.files.markets import market_from_dict, market_to_dict

EXAMPLES = Path(__file__).parents[3] / "examples"
COATS = (EXAMPLES / "winter_coats.toml").read_text()


@pytest.mark.parametrize("name", ["winter_coats", "garden_furniture", "three_loaves"])
def test_a_market_survives_toml_and_json(name, tmp_path):
    market = read_market(EXAMPLES / f"{name}.toml")
    (tmp_path / "again.toml").write_text(tomli_w.dumps(market_to_dict(market)))
    assert read_market(tmp_path / "again.toml") == market
    assert market_from_dict(json.loads(json.dumps(market_to_dict(market)))) == market


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(encoding, tmp_path):
    (tmp_path / "m.toml").write_text(COATS, encoding=encoding, newline="\r\n")
    assert read_market(tmp_path / "m.toml") == read_market(EXAMPLES / "winter_coats.toml")


def test_the_model_is_replaced_before_it_is_checked(tmp_path):
    (tmp_path / "m.toml").write_text(COATS + '[[products]]\nname = "red"\nbase_demand = 90\n')
    (tmp_path / "m.toml").write_text((tmp_path / "m.toml").read_text().replace("0.6", "0.3"))
    assert len(read_market(tmp_path / "m.toml", model="single-period").products) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COATS.replace("cross_price", "crossprice"), "Did you mean 'cross_price'"),
        (COATS.replace("base_demand = 110", ""), r"\[\[products]] 2: base_demand is missing"),
        (COATS.replace("shock = 60", ""), "shock is missing"),
        (COATS.replace("base_demand", "demand_rate"), "this is a plant"),
        (COATS + "salvage_value = 5\n", "Move it above the first heading"),
        (COATS + "[[outcomes]]\nprobability = 1\n", r"\[\[outcomes]] 1: shocks is missing"),
        ("format_version = 2\n" + COATS, "Upgrade substock"),
        ("unit_cost = 3\n", "0 products"),
    ],
)
def test_a_bad_file_is_named_with_the_place(text, message, tmp_path):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(InputError, match=rf"m\.toml.*{message}"):
        read_market(tmp_path / "m.toml")
