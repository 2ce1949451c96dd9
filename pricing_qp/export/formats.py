"""A program as the text of an .lp or .mps file. Both formats hold twice the quadratic part."""

import math
from collections.abc import Iterable, Iterator, Sequence

from pricing_qp.export.program import Program

SUFFIXES = (".lp", ".mps")


def file_text(program: Program, suffix: str, comments: Sequence[str]) -> str:
    """The file, under `comments`, each of which must be one line of ASCII."""
    mark, body = ("\\", _lp(program)) if suffix == ".lp" else ("*", _mps(program))
    return "\n".join([*(f"{mark} {line[:200]}" for line in comments), *body, ""])


def _number(value: float) -> str:
    return repr(float(value) + 0.0)


def _terms(terms: Iterable[tuple[float, str]]) -> list[str]:
    return [f"{'-' if weight < 0 else '+'} {_number(abs(weight))} {name}" for weight, name in terms]


def _lp(program: Program) -> Iterator[str]:
    names = program.names
    yield from ("Maximize", " profit:")
    yield from (f"  {term}" for term in _terms(zip(program.linear, names, strict=True)))
    products = [
        (2 * weight, f"{names[i]}^2" if i == j else f"{names[i]} * {names[j]}")
        for (i, j), weight in program.quadratic.items()
        if weight
    ]
    if products:
        yield from ("  + [", *(f"   {term}" for term in _terms(products)), "  ] / 2")
    yield "  " + _terms([(program.constant, "")])[0].rstrip()
    yield "Subject To"
    for row in program.rows:
        terms = " ".join(_terms((w, names[i]) for i, w in row.weights.items() if w))
        yield f" {row.name}: {terms} {'=' if row.is_equation else '<='} {_number(row.limit)}"
    yield "Bounds"
    for name, (low, high) in zip(names, program.bounds, strict=True):
        yield f" {_number(low)} <= {name}" + (f" <= {_number(high)}" if high < math.inf else "")
    yield "End"


def _mps(program: Program) -> Iterator[str]:
    names, rows = program.names, program.rows
    yield from ("NAME market", "OBJSENSE", "    MAX", "ROWS", " N  profit")
    yield from (f" {'E' if row.is_equation else 'L'}  {row.name}" for row in rows)
    columns = [[("profit", weight)] for weight in program.linear]
    for row in rows:
        for i, weight in row.weights.items():
            columns[i] += [(row.name, weight)] if weight else []
    yield "COLUMNS"
    for name, column in zip(names, columns, strict=True):
        yield from (f"    {name}  {label}  {_number(weight)}" for label, weight in column)
    yield from ("RHS", f"    RHS  profit  {_number(-program.constant)}")
    yield from (f"    RHS  {row.name}  {_number(row.limit)}" for row in rows)
    yield "BOUNDS"
    for name, (low, high) in zip(names, program.bounds, strict=True):
        yield f" LO BOUND  {name}  {_number(low)}"
        if high < math.inf:
            yield f" UP BOUND  {name}  {_number(high)}"
    if any(program.quadratic.values()):
        yield "QUADOBJ"
    for (i, j), weight in sorted(program.quadratic.items()):
        if weight:
            yield f"    {names[i]}  {names[j]}  {_number(weight * (1 + (i == j)))}"
    yield "ENDATA"
