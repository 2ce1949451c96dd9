"""Writing any Pyomo model as an .lp or .mps file, under a key in comments."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

SUFFIXES = (".lp", ".mps")


def write_model(model: Any, path: Path, comments: Iterable[str], names: dict[int, str]) -> None:
    """Write the format that the suffix names. Each of the `comments` must be one line of ASCII.

    `names` has an ASCII name for each row, variable and objective, by its `id`.
    """
    from pyomo.environ import Objective

    def label(part: Any) -> str:
        if id(part) not in names and part.local_name == "ONE_VAR_CONSTANT":
            return "one"  # Pyomo's variable for the objective's constant
        # Users' own rows and variables are numbered, as their names could collide once in ASCII.
        return names.setdefault(id(part), f"added{len(names)}")

    kind, body = path.suffix.lower()[1:], path.with_name(path.name + ".body")
    options: dict[str, Any] = {"labeler": label}
    if kind == "mps":  # not every reader knows the section that states the sense
        objective = next(model.component_data_objects(Objective, active=True))
        options["skip_objective_sense"] = objective.is_minimizing()
    try:
        model.write(str(body), format=kind, io_options=options)
        with open(path, "w", encoding="ascii", newline="\n") as out, open(body) as written:
            mark = "\\" if kind == "lp" else "*"
            out.writelines(f"{mark} {line[:200]}\n" for line in comments)
            out.writelines(line.replace(" ^ 2", "^2") for line in written)  # as SCIP needs it
    finally:
        body.unlink(missing_ok=True)
