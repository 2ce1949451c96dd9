from pathlib import Path

import pytest

MARKET = """
unit_cost = 3
cross_price = {cross_prices}

[[products]]
name = "A"
base_demand = [10, 11, 12, 13]
shock = [2, 4, 6]
shock_probability = 0.5

[[products]]
name = "B"
base_demand = 12
shock = 3
shock_probability = 0.4
"""


@pytest.fixture
def market_grid(tmp_path):
    """Write a grid with twelve markets for each cross-price effect."""

    def write(cross_prices=(0.2, 0.4, 0.6)):
        path = tmp_path / "coats.toml"
        path.write_text(MARKET.format(cross_prices=list(cross_prices)))
        return path

    return write


@pytest.fixture
def examples():
    return Path(__file__).parents[3] / "examples"
