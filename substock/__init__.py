"""What to make, stock, convert and charge when products substitute for each other.

Every public name is listed here, and its module is imported when the name is first used.
"""

import importlib
from typing import Any

from substock import _shadowing

_shadowing.check()

_HOMES = {
    "formulations.errors": "AccuracyWarning DataWarning InfeasibleLimitsError InputError OutOfReachError SolverError SubstockError SubstockWarning UnstablePlantError",
    "formulations.plant": "Conversion Limits Plant Product Substitution Wip",
    "formulations.policy": "Action Convert Policy",
    "substock.about": "versions",
    "substock.files.plants": "read_plant write_plant",
    "substock.performance": "ProductResult",
    "substock.solution": "LimitResult Solution SolverReport Status",
    "substock.solving.pipeline": "solve",
    "substock.solving.formulation": "Formulation formulate",
    "substock.solving.frontier": "Frontier frontier",
    "substock.exporting": "export",
    # planned
    "formulations.market": "Market MarketProduct Outcome",
    "substock.files.markets": "read_market",
    "substock.pricing": "price value_plan second_price",
    "substock.evaluation": "evaluate",
    "substock.comparison": "compare",
    "substock.fitting": "fit",
    "substock.backtesting": "backtest",
    "substock.files.policies": "read_policy write_policy",
    "substock.advice": "advise",
    "substock.reports": "write_report figures",
    "substock.studies": "study",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'substock' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)
