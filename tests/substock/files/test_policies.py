"""A saved policy decides as the original did, and a bad file gets a clear message."""

import itertools
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from formulations.errors import InputError
from formulations.mdp.events import NONE, Rule
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant import Changeover, Line, Plant, Product, Substitution, Wip
from formulations.plant.events import StaticLevels, build_model
from formulations.policies.table import TablePolicy
from substock import named_policy
from substock.files import policies
from substock.files.policies import read_policy, write_policy
from tests.lines import LINE_ROWS, line_of

VERSION_1 = Path(__file__).with_name("version_1.policy")
PLANT = Plant(
    [Product("A", 0.4, 1, 0.2, 2), Product("=1+1", 0.4, 1, 0.2, 0.5, order_sizes={1: 0.5, 2: 0.5})],
    Substitution(5, 1),
)
TWO_ECHELONS = Plant(
    [Product(name, 0.4, None, 0.2, 2, finishing_rate=2, revenue=9) for name in "AB"],
    Substitution(5, 1),
    wip=Wip(1, 0.1, stock="separate"),
)


def random_policy(plant, levels=None, side=4):
    """Random choices on a shuffled box of states, with the time split in one state."""
    levels, generator = levels or StaticLevels(), np.random.default_rng(0)
    model = build_model(plant, levels)
    box = itertools.product(range(-side // 2, side // 2), repeat=len(model.stocks))
    states = generator.permutation(np.array(list(box), np.int32))
    choices = idle_choices(model, len(states))
    for event, (rule, start, stop) in enumerate(model.events):
        if rule == Rule.CHOICE:
            choices[:, event] = generator.choice([NONE, *range(start, stop)], len(states))
    mixed = {3: generator.uniform(0, 0.5, len(model.options)) * model.controlled}
    return TablePolicy(plant, states, Decisions(choices, mixed), states[0] * 0, levels, "random")


def with_header(source, target, **changes):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, json.dumps(json.loads(data) | changes) if "json" in name else data)
    return target


@pytest.mark.parametrize(
    ("plant", "levels", "side"),
    [
        (PLANT, None, 300),
        (PLANT, StaticLevels(base_stock=(1, 2)), 4),
        (PLANT, StaticLevels((1, 2), (0, 1)), 4),
        (TWO_ECHELONS, None, 4),
    ],
)
def test_a_policy_comes_back_the_same(tmp_path, plant, levels, side):
    policy = random_policy(plant, levels, side)
    write_policy(policy, tmp_path / "p")
    read = read_policy(tmp_path / "p")
    assert (read.plant, read.levels, read.name) == (plant, policy.levels, "random")
    states = np.vstack([policy.states, 3 * policy.states[:50]])
    before, after = policy.decisions(states), read.decisions(states)
    assert np.array_equal(before.choices, after.choices)
    assert before.mixed.keys() == after.mixed.keys()
    assert np.array_equal(before.mixed[3], after.mixed[3])


def test_a_file_survives_another_order_of_events_and_options(tmp_path, monkeypatch):
    policy = random_policy(PLANT)
    write_policy(policy, tmp_path / "p")

    def reversed_model(plant, levels):
        model = build_model(plant, levels)
        events, count = model.events[::-1].copy(), len(model.options)
        events["start"], events["stop"] = count - events["stop"], count - events["start"]
        return replace(model, events=events, options=model.options[::-1], labels=model.labels[::-1])

    stocks = [dict(zip(PLANT.names, state, strict=True)) for state in policy.states.tolist()]
    expected = [policy.decide(stock) for stock in stocks]
    monkeypatch.setattr(policies, "build_model", reversed_model)
    monkeypatch.setattr("formulations.policies.table.build_model", reversed_model)
    read = read_policy(tmp_path / "p")
    assert read.model.labels[-1] == "demand"
    for stock, before in zip(stocks, expected, strict=True):
        after = read.decide(stock)
        assert (after.produce, after.split) == (before.produce, before.split)
        assert set(after.convert) == set(before.convert)


def test_the_set_up_is_saved_whatever_the_order_of_the_modes(tmp_path):
    """From A there are two ways to make C at once, and the one through B is cheaper."""
    pairs = [Changeover("A", "B", 0, 1), Changeover("B", "C", 0, 1), Changeover("A", "C", 0, 9)]
    products = [Product(name, 0.2, 1, 1, 9) for name in "ABC"]
    plant = Plant(products, line=Line(2, 5, phases=2), changeovers=pairs)
    model, generator = build_model(plant), np.random.default_rng(0)
    states = np.argwhere(np.ones((4, 4, 4, model.num_modes))).astype(np.int32)
    choices = idle_choices(model, len(states))
    for option in generator.permutation(np.flatnonzero(model.controlled)):
        chosen = model.available(states, option) & (generator.random(len(states)) < 0.5)
        choices[chosen, model.event_of[option]] = option
    write_policy(TablePolicy(plant, states, Decisions(choices), states[1]), tmp_path / "p")
    read = read_policy(tmp_path / "p")
    assert (read.plant, read.centre.tolist()) == (plant, [0, 0, 0, 1])
    assert np.array_equal(read.choose(states), choices)

    with zipfile.ZipFile(tmp_path / "p") as archive:
        header = json.loads(archive.read("substock-policy.json"))
    assert header["format_version"] == 2
    assert header["modes"][1] == ["idling", 1, 0, 0]
    *others, early, late = header["modes"]
    swap = {len(others): len(others) + 1, len(others) + 1: len(others)}
    options = [[*o[:4], *(swap.get(k, k) for k in o[4:6]), *o[6:]] for o in header["options"]]
    changes = {"modes": [*others, late, early], "options": options}
    swapped = read_policy(with_header(tmp_path / "p", tmp_path / "q", **changes))
    assert np.array_equal(swapped.choose(states), choices)
    assert swapped.states[:, -1].tolist() == [swap.get(k, k) for k in read.states[:, -1].tolist()]


def test_format_version_1_is_still_read():
    policy = read_policy(VERSION_1)
    assert policy.plant.names == ("A", "B")
    assert policy.decide({"A": -1, "B": 3}).to_dict() == {
        "produce": "A",
        "convert": [{"from": "B", "to": "A"}],
    }
    assert policy.decide({"A": 9, "B": 9}).produce is None


def test_a_file_cut_anywhere_is_called_so(tmp_path):
    whole = VERSION_1.read_bytes()
    for length in [*range(1, len(whole), 13), len(whole) - 1]:
        (tmp_path / "p").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"p: the policy file is cut short.*--save"):
            read_policy(tmp_path / "p")


def test_a_changed_byte_never_changes_the_policy(tmp_path):
    whole, original = VERSION_1.read_bytes(), read_policy(VERSION_1)
    refused = 0
    for position in range(len(whole)):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << position % 8
        (tmp_path / "p").write_bytes(damaged)
        try:
            read = read_policy(tmp_path / "p")
        except InputError:
            refused += 1
        else:
            assert read.plant == original.plant
            assert np.array_equal(read.states, original.states)
            assert np.array_equal(read.table.choices, original.table.choices)
    assert refused > len(whole) / 2


def test_an_array_that_claims_terabytes_is_damage(tmp_path):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(tmp_path / "p", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"'shape': (", b"'shape': (999999999999"))
    with pytest.raises(InputError, match="damaged"):
        read_policy(tmp_path / "p")


def test_format_version_2_is_still_read():
    policy = read_policy(VERSION_1.with_name("version_2.policy"))
    made = [policy.decide({"A": 0, "B": 0}, set_up_for=name).produce for name in "AB"]
    assert (policy.plant, made) == (line_of(LINE_ROWS[3]), ["A", "B"])


def test_damage_is_found_before_an_arrays_header_is_parsed():
    with pytest.raises(InputError, match="damaged"):
        read_policy(VERSION_1.with_name("damaged.policy"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3, "plant": None}, "format_version is 3.*Upgrade"),
        ({"kind": "neural"}, "unknown kind 'neural'.*Upgrade"),
        ({"centre": [0]}, "damaged"),
        ({"centre": [900, 900]}, "damaged"),
        ({"options": []}, "damaged"),
        ({"mixed": [[-1, [1, 0, 0, 0]]]}, "damaged"),
        ({"mixed": [[0, [7, 0, 0, 0]]]}, "damaged"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_policy(with_header(VERSION_1, tmp_path / "p", **changes))


def test_other_files_are_not_taken_for_policies(tmp_path):
    (tmp_path / "plant.toml").write_text("[[products]]")
    np.savez(tmp_path / "arrays.npz", states=[1])
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="not a saved policy"):
            read_policy(path)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    (tmp_path / "p").write_bytes(b"old")
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(OSError, match="No space"):
        write_policy(random_policy(PLANT), tmp_path / "p")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_tuned_policy_comes_back_the_same(tmp_path):
    from heuristics.tuned import starting_policy

    policy = starting_policy(PLANT)
    write_policy(policy, tmp_path / "p")
    read, states = read_policy(tmp_path / "p"), random_policy(PLANT, side=20).states
    assert read.plant == PLANT
    assert np.array_equal(read.choose(states), policy.choose(states))


@pytest.mark.parametrize("name", ["tuned", "cyclic", "min-max"])
def test_a_rule_for_a_line_comes_back_the_same(name, tmp_path):
    policy = named_policy(line_of(LINE_ROWS[8]), name)
    write_policy(policy, tmp_path / "p")
    read = read_policy(tmp_path / "p")
    states = (np.argwhere(np.ones((12, 12, policy.model.num_modes))) - [5, 5, 0]).astype(np.int32)
    assert (read.plant, read.name) == (policy.plant, name)
    assert np.array_equal(read.choose(states), policy.choose(states))
