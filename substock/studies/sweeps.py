"""The lists of values in a plant or market file, and every combination of them."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from formulations import checks
from formulations.errors import InputError
from substock.files.toml import list_of_tables

MOST_COMBINATIONS = 100_000
_LISTS_OF_TABLES = ("products", "conversions", "changeovers", "outcomes")


@dataclass(frozen=True)
class Sweep:
    """The `values` listed at one `path` into the file's data. `name` is the table's column."""

    name: str
    path: tuple[str | int, ...]
    values: Sequence[Any]


def find_sweeps(data: Mapping[str, Any]) -> list[Sweep]:
    """Every list that stands where one value belongs, in the order of the file."""
    sweeps: list[Sweep] = []
    for key, value in data.items():
        if key in _LISTS_OF_TABLES:
            for place, table in enumerate(list_of_tables(data, key)):
                owner = _owner(key, place, table)
                sweeps += _sweeps_in(table, (key, place), "", f"_{owner}")
        elif isinstance(value, Mapping):
            sweeps += _sweeps_in(value, (key,), "" if key == "study" else f"{key}_", "")
        else:
            sweeps += _sweeps_in({key: value}, (), "", "")
    checks.distinct((sweep.name for sweep in sweeps), "the list")
    return sweeps


def combinations(
    data: Mapping[str, Any], sweeps: Sequence[Sweep], together: Any
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The labels and the data of each combination. Lists that go `together` move in step."""
    groups = _groups(sweeps, together)
    sizes = [len(group[0].values) for group in groups]
    if (count := math.prod(sizes)) > MOST_COMBINATIONS:
        raise InputError(
            f"the lists make {count:,} combinations. Shorten them to at most "
            f"{MOST_COMBINATIONS:,}, or move some in step with `together` under [study]."
        )
    for places in product(*map(range, sizes)):
        chosen, labels = copy.deepcopy(dict(data)), {}
        for group, place in zip(groups, places, strict=True):
            for sweep in group:
                value, holder = sweep.values[place], chosen
                for step in sweep.path[:-1]:
                    holder = holder[step]  # type: ignore[index]
                holder[sweep.path[-1]] = value  # type: ignore[index]
                labels[sweep.name] = value if isinstance(value, str | int | float) else str(value)
        yield labels, chosen


def _owner(key: str, place: int, table: Mapping[str, Any]) -> str:
    pair = f"{table.get('from')}_to_{table.get('to')}"
    if key in ("conversions", "changeovers"):
        return pair if key == "conversions" else f"of_changeover_{pair}"
    return str(table.get("name", place + 1))


def _sweeps_in(
    table: Mapping[str, Any], path: tuple[str | int, ...], before: str, after: str
) -> Iterator[Sweep]:
    for key, value in table.items():
        if key in ("name", "from", "to") or not isinstance(value, list):
            continue
        name = f"{before}{key}{after}"
        if not value:
            raise InputError(f"the list {name} is empty. Give it at least one value.")
        if not _is_one_value(key, value):
            yield Sweep(name, (*path, key), value)


def _is_one_value(key: str, value: list[Any]) -> bool:
    """An outcome's shocks are a list anyway, and a cross-price matrix is a list of lists."""
    first = value[0]
    if key == "cross_price":
        return isinstance(first, list) and not any(isinstance(entry, list) for entry in first)
    return key == "shocks" and not isinstance(first, list | dict)


def _groups(sweeps: Sequence[Sweep], together: Any) -> list[list[Sweep]]:
    if not isinstance(together, list) or not all(isinstance(names, list) for names in together):
        raise InputError(
            f"[study]: together is {together!r}. Give groups of lists in double brackets, such as "
            '[["demand_rate_A", "demand_rate_B"]].'
        )
    known = [sweep.name for sweep in sweeps]
    named = [checks.one_of(n, known, "list in together,") for names in together for n in names]
    checks.distinct(named, "in together, the list")
    leader = {name: names[0] for names in together for name in names}
    groups: dict[str, list[Sweep]] = {}
    for sweep in sweeps:
        group = groups.setdefault(leader.get(sweep.name, sweep.name), [])
        group.append(sweep)
        if len(sweep.values) != len(group[0].values):
            raise InputError(
                f"{group[0].name} has {len(group[0].values)} values and {sweep.name} has "
                f"{len(sweep.values)}, but they go together. Give them the same number."
            )
    return list(groups.values())
