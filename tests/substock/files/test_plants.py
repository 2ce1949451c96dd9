"""Plant files in TOML, and the options that amend them."""

import json
import subprocess
import sys

import pytest

from formulations.errors import DataWarning, InputError
from formulations.plant import Conversion, Limits, Plant, Product, Substitution, Wip
from substock.files.plants import plant_from_dict, plant_to_dict, read_plant, write_plant

pytestmark = pytest.mark.filterwarnings("error")

A = '[[products]]\nname = "A"\ndemand_rate = 0.4\nproduction_rate = 1\nholding_cost = 0.2\n'
A += "backorder_cost = 2\n"
B = A.replace('"A"', '"B"')
SIZES = "order_sizes = { 1 = 0.7, 3 = 0.3 }\n"
PAIR = '[[conversions]]\nfrom = "A"\nto = "B"\n'
FULL = Plant(
    [
        Product('=1+1 "é"\n', 1 / 3, 1, 1e-9, 2, min_fill_rate=0.95, order_sizes={1: 0.7, 3: 0.3}),
        Product("007", 0, 1e20, 0.2, lost_sale_cost=0),
    ],
    Substitution(5, 1, source_needs_stock=False),
    [Conversion("007", '=1+1 "é"\n', cost=4)],
    limits=Limits(12, 0),
    lot_size=2.5,
    time_unit="week",
)
TWO_ECHELONS = Plant(
    [Product("A", 1, None, 1, 2, finishing_rate=3, revenue=9)],
    wip=Wip(2, 0.1, "separate", "dedicated", 8),
)


@pytest.fixture
def read(tmp_path):
    def read(text, name="plant.toml", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_plant(tmp_path / name, **options)

    return read


def test_every_table_of_the_file_reaches_the_plant(read):
    text = f'time_unit = "week"\n{A}{SIZES}{B}[substitution]\nrate = 5\ncost = 1\n{PAIR}cost = 4\n'
    plant = read(text + "[limits]\nmax_average_stock = 12\n")
    assert plant.products[0] == Product("A", 0.4, 1, 0.2, 2, order_sizes={1: 0.7, 3: 0.3})
    assert plant.pairs == {(0, 1): (5, 4), (1, 0): (5, 1)}
    assert (plant.time_unit, plant.limits) == ("week", Limits(12))


@pytest.mark.parametrize("plant", [FULL, TWO_ECHELONS])
def test_a_plant_survives_json_and_toml_exactly(plant, tmp_path):
    assert plant_from_dict(json.loads(json.dumps(plant_to_dict(plant)))) == plant
    write_plant(plant, path := tmp_path / "plant.toml", comment="Fitted\nlot_size = 9\x00")
    assert read_plant(path) == plant
    assert path.read_text("utf-8").startswith("# Fitted\n# lot_size = 9\n\nformat_version = 1\n")


def test_toml_is_recognised_under_another_suffix(read):
    assert read(A, "plant.toml.txt").names == ("A",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (A + B.replace("holding", "holdng"), "number 2: unknown key.*mean 'holding_cost'"),
        (A.replace("products", "product"), "Did you mean 'products'"),
        (A.replace("[[products]]", "[products]"), "double brackets"),
        (A.replace('name = "A"\n', ""), "number 1: name is missing"),
        (
            A.replace("demand_rate = 0.4\n", "") + A.replace('"A"', '"B"'),
            "'A': demand_rate is missing",
        ),
        (A.replace("0.4", "nan"), "demand_rate is nan"),
        (A + A, "'A' appears twice"),
        (A + "lot_size = 5\n", "Move it to the top"),
        ("lot_size = 5\n", "no products"),
        ("substitution = 5\n" + A, "where a table belongs"),
        (A + "[wip]\nholding_cost = 1\n", r"\[wip\]: production_rate is missing"),
        (A + B + "[substitution]\ncost = 1\n", "a cost but no rate"),
        (A + PAIR + "rate = 1\n", "unknown product"),
        ("format_version = 2\nnew_key = 1\n" + A, "format_version is 2.*Upgrade"),
        ('model = "two-period"\n[[products]]\nbase_demand = 10\n', "market.*substock price"),
        ('{"products": []}', "JSON"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_file_is_refused_with_the_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"plant\.toml.*{message}"):
        read(text)


def test_another_lot_size_keeps_orders_the_same_in_pieces(read):
    text = "lot_size = 100\n" + A + SIZES
    plant = read(text, lot_size=50)
    assert (plant.lot_size, plant.products[0].order_sizes) == (50, {2: 0.7, 6: 0.3})
    with pytest.raises(InputError, match="100 pieces is not a whole number of lots of 200"):
        read(text, lot_size=200)


def test_order_sizes_without_a_lot_size_take_the_option_with_a_warning(read):
    with pytest.warns(DataWarning, match="now count lots of 10"):
        assert read(A + SIZES, lot_size=10).products[0].order_sizes == {1: 0.7, 3: 0.3}


def test_substitution_options_replace_only_what_they_name(read):
    text = A + B + "[substitution]\nrate = 5\ncost = 1\nsource_needs_stock = false\n"
    assert read(text, substitution_rate=2).substitution == Substitution(2, 1, False)
    assert read(text, substitution_cost=0).substitution == Substitution(5, 0, False)
    assert read(text + PAIR + "cost = 4\n", substitution_rate=0).pairs == {}
    assert read(A + B + PAIR, substitution_rate=3).pairs[0, 1] == (3, 0)


def test_a_substitution_option_without_effect_is_never_silent(read):
    with pytest.raises(InputError, match="Add --substitution-rate"):
        read(A + B, substitution_cost=1)
    with pytest.warns(DataWarning, match="a rate of their own"):
        assert read(A + B + PAIR + "rate = 2\n", substitution_rate=0).pairs == {(0, 1): (2, 0)}


def test_small_files_are_read_without_heavy_libraries(tmp_path):
    (tmp_path / "a.toml").write_text(A)
    (tmp_path / "a.csv").write_text(
        "product,demand_rate,production_rate,holding_cost,backorder_cost\nA,1,2,3,4\n"
    )
    script = (
        "import sys; from substock.files.plants import read_plant; "
        "[read_plant(path) for path in sys.argv[1:]]; "
        "print({'babel', 'pandas', 'openpyxl', 'charset_normalizer'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.toml", tmp_path / "a.csv"]
    assert subprocess.check_output(command, text=True).strip() == "set()"
