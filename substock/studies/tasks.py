"""What a worker does with a case: JSON data in, a flat row of results out, on one thread."""

import threading
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from formulations.errors import OutOfReachError, SubstockWarning
from heuristics.policy_iteration.budget import allowed_memory
from substock.files.markets import market_from_dict
from substock.files.plant_data import plant_from_dict
from substock.studies.cases import package_version

if TYPE_CHECKING:
    from substock.evaluating.performance import Performance

Row = dict[str, Any]
DONE, OUT_OF_REACH, FAILED = "done", "out_of_reach", "failed"
_this_thread = threading.local()


@dataclass(frozen=True)
class Record:
    """How a case ended. `note` holds the cause of a failure, or any warnings.

    If the answer is missing or not exact, `memory` is the bytes that an exact one was allowed.
    """

    outcome: str
    results: Row = field(default_factory=dict)
    note: str = ""
    seconds: float = 0.0
    memory: float | None = None


def perform(task: str, arguments: Mapping[str, Any], version: str) -> Record:
    """Run a task. A fault becomes a record, so that the other cases go on."""
    if version != package_version():
        found = f"the worker has substock {package_version()}"
        return Record(FAILED, note=f"{found}. Install {version} there.")
    started, memory, results, outcome = time.thread_time(), allowed_memory(), {}, DONE
    # `catch_warnings` is one for the whole process, and a worker may run several cases at once.
    warnings.simplefilter("always", SubstockWarning)
    warnings.showwarning, _this_thread.notes = _note, []
    try:
        results = TASKS[task](**arguments)
        note = " ".join(_this_thread.notes)
    except OutOfReachError as error:
        outcome, note = OUT_OF_REACH, str(error)
    except Exception as error:
        outcome, note = FAILED, f"{type(error).__name__}: {error}"
    fell_back = (
        results.get("status", "optimal") != "optimal" or results.get("method") == "simulation"
    )
    least = min(memory, allowed_memory()) if fell_back or outcome == OUT_OF_REACH else None
    return Record(outcome, results, note, time.thread_time() - started, least)


def _note(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, SubstockWarning):
        vars(_this_thread).get("notes", []).append(str(message))


def _solve(plant: Row, **options: Any) -> Row:
    from substock.solving.pipeline import solve

    solution = solve(plant_from_dict(plant), threads=1, **options)
    row = {"status": solution.status.value, **_performance(solution)}
    return row | _by_product("hedging_point", solution.hedging_point)


def _optimum(plant: Row, tolerance: float, max_states: int) -> Row:
    """The optimal cost or nothing, where `solve` would fall back on a heuristic."""
    from heuristics.policy_iteration.budget import Budget
    from substock.solving.exact import Problem, best_policy

    problem = Problem.of(plant_from_dict(plant))
    exact = best_policy(problem, tolerance, Budget.of(problem.model, None, max_states))
    if not exact.converged:
        raise OutOfReachError(f"the optimum needs more than {max_states:,} states.")
    return {"average_cost": float(exact.cost), "error": float(exact.error), "method": "iteration"}


def _evaluate(plant: Row, policy: str, **options: Any) -> Row:
    from substock.evaluating.pipeline import evaluate

    evaluation = evaluate(plant_from_dict(plant), policy, threads=1, **options)
    row = {"method": evaluation.method, **_performance(evaluation)}
    return row | _by_product("hedging_point", evaluation.hedging_point or {})


def _bound(plant: Row, name: str) -> Row:
    from heuristics.bounds import bounds_of

    values = {bound.name: bound.value for bound in bounds_of(plant_from_dict(plant), quick=True)}
    return {"average_cost": float(values[name]), "error": 0.0, "method": "bound"}


def _price(market: Row, **options: Any) -> Row:
    from substock.pricing import price

    plan = price(market_from_dict(market), **options)
    row = {key: getattr(plan, key) for key in ("profit", "price", "markup_probability")}
    row["cap_binds"] = bool(plan.cap_binds)
    for key in list(asdict(plan.products[0]))[1:]:
        row |= _by_product(key, {p.name: getattr(p, key) for p in plan.products})
    return {key: value for key, value in row.items() if value is not None}


def _replay(**arguments: Any) -> Row:
    from substock.studies.replays import replay

    return replay(**arguments)


def _performance(result: "Performance") -> Row:
    row = {"average_cost": result.average_cost}
    if result.wip is not None:
        row = {"average_profit": result.average_profit, "wip": result.wip}
        row["rejected"] = sum(product.rejected for product in result.products)
    row["error"] = result.error
    for key in ("on_hand", "backorders"):
        row[key] = sum(getattr(product, key) for product in result.products)
    row["converted"] = sum(product.converted_out for product in result.products)
    return row | _by_product("fill_rate", {p.name: p.fill_rate for p in result.products})


def _by_product(key: str, values: Mapping[str, Any]) -> Row:
    return {f"{key}_{name}": value for name, value in values.items()}


TASKS: dict[str, Callable[..., Row]] = {
    "solve": _solve,
    "optimum": _optimum,
    "evaluate": _evaluate,
    "bound": _bound,
    "price": _price,
    "replay": _replay,
}
