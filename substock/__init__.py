"""What to make, stock, convert and charge when products substitute for each other.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so that
`import substock` does not wait for the solvers.
"""

import ast
import importlib
import os
from typing import Any

from substock import _shadowing, about

__version__ = about.VERSION

_shadowing.check()


def _homes() -> dict[str, str]:
    with open(os.path.join(os.path.dirname(__file__), "__init__.pyi"), encoding="utf-8") as stub:
        imports = [node for node in ast.parse(stub.read()).body if isinstance(node, ast.ImportFrom)]
    return {alias.name: str(node.module) for node in imports for alias in node.names}


_HOMES = _homes()
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'substock' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
