"""A user's own study: a plant or market file with lists of values."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from formulations import checks
from formulations.errors import InputError
from substock.files.markets import describes_market, market_from_dict
from substock.files.plant_data import plant_from_dict
from substock.files.toml import check_keys, located, read_toml
from substock.studies.cases import Case, Study
from substock.studies.charts import Chart, words
from substock.studies.sweeps import Sweep, combinations, find_sweeps

_SOLVE_KEYS = (
    "method",
    "tolerance",
    "time_limit",
    "production",
    "substitution",
    "seed",
    "max_states",
)
_EVALUATE_KEYS = ("tolerance", "precision", "seed", "time_limit")
_PLANT_KEYS = tuple(dict.fromkeys(("policy", *_SOLVE_KEYS, *_EVALUATE_KEYS)))
_AIMS = ("average_cost", "average_profit", "profit", "cost_ratio")
_MOST_SERIES = 8


def read_grid(path: Path) -> Study:
    """The study of every combination of the file's lists.

    Raises
    ------
    InputError
        If the file is malformed, or a listed value is invalid in every combination. A combination
        that is invalid for another reason fails as one case.
    """
    data = read_toml(path)
    if isinstance(data.get("study"), dict) and "replan" in data["study"]:
        return _replay_grid(path, data)
    is_market = describes_market(data)
    with located(path):
        with located("[study]"):
            keys = ("method",) if is_market else _PLANT_KEYS
            data["study"] = check_keys(data.get("study", {}), (*keys, "together"))
        together, cases, faults = data["study"].pop("together", []), [], []
        sweeps = find_sweeps(data)
        for instance, (labels, chosen) in enumerate(combinations(data, sweeps, together), start=1):
            options = chosen.pop("study")
            task, arguments = _work(chosen, options, is_market)
            cases.append(Case({"instance": instance, **labels}, task, arguments))
            faults.append(_fault(chosen, options, is_market))
        _refuse_hopeless(sweeps, cases, faults)
    exact = (
        "Every profit is exact." if is_market else "The column error gives each case's accuracy."
    )
    return _study(path, sweeps, together, cases, exact)


def _replay_grid(path: Path, data: dict[str, Any]) -> Study:
    from substock.studies.replays import KEYS, Replays

    replays, cases = Replays(path.parent), []
    with located(path):
        with located("[study]"):
            data["study"] = check_keys(data["study"], (*KEYS, "together"))
        together, sweeps = data["study"].pop("together", []), find_sweeps(data)
        for instance, (labels, chosen) in enumerate(combinations(data, sweeps, together), start=1):
            options = chosen.pop("study")
            arguments = replays.arguments(chosen, options)
            cases.append(Case({"instance": instance, **labels}, "replay", arguments))
    accuracy = (
        "The cost ratio is the plan's cost over that of your levels, or else of min-max. It is "
        "exact for these orders, and other orders would give another."
    )
    return _study(path, sweeps, together, cases, accuracy)


def _study(
    path: Path, sweeps: Sequence[Sweep], together: Any, cases: Sequence[Case], accuracy: str
) -> Study:
    listed = "; ".join(f"{sweep.name}: {', '.join(map(str, sweep.values))}" for sweep in sweeps)
    return Study(
        path.stem,
        f"The grid {path.name}",
        f"The lists are {listed}." if sweeps else "The file has no lists, so there is one case.",
        accuracy,
        cases,
        None,
        partial(_charts, sweeps, {name for names in together for name in names}),
    )


def _work(
    data: Mapping[str, Any], options: Mapping[str, Any], is_market: bool
) -> tuple[str, dict[str, Any]]:
    if is_market:
        return "price", {"market": data, "method": "kkt", **options}
    optimal = options.get("policy", "optimal") == "optimal"
    keys = _SOLVE_KEYS if optimal else ("policy", *_EVALUATE_KEYS)
    given = {key: options[key] for key in keys if key in options}
    return "solve" if optimal else "evaluate", {"plant": data, **given}


def _fault(data: Mapping[str, Any], options: Mapping[str, Any], is_market: bool) -> str | None:
    """What is wrong with a combination, as far as shows without solving it."""
    try:
        market_from_dict(data) if is_market else plant_from_dict(data)
        with located("[study]"):
            _check_options(options, is_market)
    except InputError as error:
        return str(error)
    return None


def _check_options(options: Mapping[str, Any], is_market: bool) -> None:
    if is_market:
        from substock.pricing.solving import METHODS

        checks.one_of(options.get("method", "kkt"), METHODS, "method")
        return
    from substock.solving.settings import Settings

    Settings(**{key: options[key] for key in _SOLVE_KEYS if key in options})
    if "precision" in options:
        checks.number(options["precision"], "precision", above=0, below=1)
    if "policy" in options:
        from substock.evaluating.policy_sources import POLICY_NAMES

        checks.one_of(options["policy"], ("optimal", *POLICY_NAMES), "policy")


def _refuse_hopeless(
    sweeps: Sequence[Sweep], cases: Sequence[Case], faults: Sequence[str | None]
) -> None:
    if all(faults):
        raise InputError(faults[0])
    for sweep in sweeps:
        levels = [str(case.labels[sweep.name]) for case in cases]
        sound = {level for level, fault in zip(levels, faults, strict=True) if not fault}
        for level, fault in zip(levels, faults, strict=True):
            if level not in sound:
                raise InputError(f"in the list {sweep.name}, no case can use {level}: {fault}")


def _charts(sweeps: Sequence[Sweep], tied: set[str], table: pd.DataFrame) -> list[Chart]:
    """The aim along each list, with a series for each level of one other list."""
    aim = next((column for column in _AIMS if column in table), None)
    varied = [sweep for sweep in sweeps if len(sweep.values) > 1]
    charts = []
    for sweep in varied if aim else ():
        free = [s for s in varied if s is not sweep and not {s.name, sweep.name} <= tied]
        others = [other for other in free if len(other.values) <= _MOST_SERIES]
        # Named levels, such as policies, are what a user most wants to see apart.
        series = sorted(others, key=lambda other: not isinstance(other.values[0], str))[:1]
        numeric = all(type(value) in (int, float) for value in sweep.values)
        groups = table.groupby([sweep.name, *(other.name for other in series)], sort=False)[aim]
        # A mean that left out its missing cases would not compare with its neighbours.
        mean = groups.agg(lambda values: values.mean(skipna=False))
        data = mean.unstack() if series else mean.to_frame()
        title = f"{words(aim).capitalize()} by {words(sweep.name)}"
        title += ", averaged over the other lists" if groups.size().max() > 1 else ""
        charts.append(Chart(title, data.sort_index() if numeric else data, words(aim), not numeric))
    return charts
