"""The studies of Töre (2015), by name."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from substock.studies.cases import Study

NAMES = (
    *("static-dynamic", "priority-orders", "two-products", "set-1", "set-2", "set-3"),
    *("wip", "pooling", "pricing-symmetric", "pricing-asymmetric", "pricing-value"),
)


def thesis_study(name: str) -> "Study":
    """The study of one of `NAMES`, from the module of that name."""
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").build(name)
