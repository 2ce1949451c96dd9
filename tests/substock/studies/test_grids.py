import pytest

from formulations.errors import InputError
from substock.studies.grids import read_grid

PLANT = """
[[products]]
name = "A"
demand_rate = [0.2, 0.3]
production_rate = 1
holding_cost = [1, 2, 3]
backorder_cost = 4
"""
PRODUCTS = """
[[products]]
name = "A"
base_demand = 10
[[products]]
name = "B"
base_demand = 10
"""


@pytest.fixture
def grid(tmp_path):
    def read(text):
        (tmp_path / "grid.toml").write_text(text)
        return read_grid(tmp_path / "grid.toml")

    return read


def test_every_combination_is_a_case_with_its_own_values(grid):
    cases = grid(PLANT).cases
    expected = [(rate, cost) for rate in (0.2, 0.3) for cost in (1, 2, 3)]
    assert [(c.labels["demand_rate_A"], c.labels["holding_cost_A"]) for c in cases] == expected
    products = [case.arguments["plant"]["products"][0] for case in cases]
    assert [(p["demand_rate"], p["holding_cost"]) for p in products] == expected


def test_lists_that_go_together_move_in_step(examples):
    cases = read_grid(examples / "plant_grid.toml").cases
    assert len(cases) == 3 * 2 * 3
    assert all(c.labels["demand_rate_A"] == c.labels["demand_rate_B"] for c in cases)
    assert {(c.labels["policy"], c.task) for c in cases} == {
        ("optimal", "solve"),
        ("prio-dh", "evaluate"),
        ("lq-stla", "evaluate"),
    }


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("unit_cost = 3\ncross_price = [[0, 0.2], [0.2, 0]]" + PRODUCTS, 1),
        ("unit_cost = 3\ncross_price = [[[0, 0.2], [0.2, 0]], 0.4]" + PRODUCTS, 2),
        ("unit_cost = 3" + PRODUCTS + "[[outcomes]]\nprobability = 1\nshocks = [1, 2]", 1),
        ("unit_cost = 3" + PRODUCTS + "[[outcomes]]\nprobability = 1\nshocks = [[1,2],[3,4]]", 2),
        (PLANT + "order_sizes = [{1 = 1}, {1 = 0.5, 2 = 0.5}]", 12),
        ("lot_size = [1, 2]" + PLANT, 12),
    ],
)
def test_a_value_that_is_a_list_anyway_is_swept_only_one_level_up(grid, text, count):
    assert len({case.key for case in grid(text).cases}) == count


def test_a_combination_that_is_invalid_by_chance_stays_a_case(grid):
    """A unit cost of 12 is above the price cap at one cross-price effect only."""
    assert len(grid("unit_cost = [3, 12]\ncross_price = [0, 0.5]" + PRODUCTS).cases) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLANT.replace("[1, 2, 3]", "[]"), "holding_cost_A is empty"),
        (PLANT.replace("[1, 2, 3]", "[1, -2]"), "holding_cost_A, no case can use -2"),
        (PLANT.replace("[1, 2, 3]", "[1, 2020-01-01]"), "not a number"),
        (PLANT.replace("backorder_cost", "backorder"), "Did you mean 'backorder_cost'"),
        (PLANT + "[study]\npolcy = 'fcfs'", r"\[study\].*Did you mean 'policy'"),
        (PLANT + "[study]\npolicy = ['fcfs', 'tunde']", "Did you mean 'tuned'"),
        (PLANT + "[study]\ntolerance = 5", "tolerance is 5"),
        (PLANT + "[study]\ntogether = ['demand_rate_A']", "double brackets"),
        (PLANT + "[study]\ntogether = [['demand_rate_B']]", "Did you mean 'demand_rate_A'"),
        (PLANT + "[study]\ntogether = [['demand_rate_A', 'holding_cost_A']]", "the same number"),
        (PLANT + f"[study]\nseed = {list(range(20_000))}", "120,000 combinations"),
        ("unit_cost = 3" + PRODUCTS + "[study]\nmethod = 'lp'", "Choose from: qp, kkt"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_grid_is_refused_with_its_file_and_the_mend(grid, text, message):
    with pytest.raises(InputError, match=f"grid.toml.*{message}"):
        grid(text)
