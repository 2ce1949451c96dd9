"""Bringing a table's rates, costs and durations to one time unit."""

from collections.abc import Mapping

from substock.files.tables.columns import Column
from substock.files.tables.fields import Field
from substock.files.tables.table import Table
from substock.files.tables.units import TIME_UNIT, Unit, unit_in_titles, unit_of
from substock.files.time_units import DAYS, calendar_unit


def to_one_time_unit(
    table: Table,
    found: Mapping[Column, Field],
    stated: str | None,
    wanted: str | None,
    assumed: str | None,
) -> tuple[str | None, dict[Column, float]]:
    """The table's time unit, and the factor that brings each column of numbers to it.

    `stated` is the unit in a column of the table, `wanted` is the plant's, and `assumed` is taken
    if only a duration has a unit.
    """
    units = {column: unit_of(table, field, column) for column, field in found.items()}
    rates = {c: unit.time for c, unit in units.items() if c.time == "rate" and unit.time}
    stated = str(table.source.units.get(TIME_UNIT) or stated or unit_in_titles(table) or "") or None
    own = stated or next(iter(rates.values()), None)
    target = wanted or own
    if assumed and not stated and len(set(rates.values())) > 1 and own in ("hour", "minute"):
        target = assumed
    if target is None and any(unit.time for unit in units.values()):
        # `inspect` reads changeovers without their plant, and leaves their unit as it is.
        is_alone = not table.source.scope and table.reading.table == "changeovers"
        target = next(filter(None, (u.time for u in units.values()))) if is_alone else assumed
    factors, converted = {}, []
    for column, unit in units.items():
        factors[column], time = unit.factor, unit.time
        if column.time and column.key not in table.source.units:
            time = time or own
        if column.time and time and not _is_same(time, target):
            factors[column] *= _ratio(table, column, found[column], time, target)
            converted.append(column)
            per = "per " if column.time == "rate" else ""
            table.reading.units[column.key] = f"{per}{time}, converted"
        elif unit.factor != 1:
            table.reading.units[column.key] = f"units of {unit.factor:,g}"
    _warn_of_conversions(table, found, units, converted, target, is_stated=bool(stated or wanted))
    return target, factors


def _warn_of_conversions(
    table: Table,
    found: Mapping[Column, Field],
    units: Mapping[Column, Unit],
    converted: list[Column],
    target: str | None,
    *,
    is_stated: bool,
) -> None:
    guessed = {c: u.time for c, u in units.items() if c.key not in table.source.units and c.time}
    labelled = [column for column, time in guessed.items() if time and column.time == "rate"]
    bare = [column for column, time in guessed.items() if not time and column.time == "rate"]
    is_mixed = any(column in labelled for column in converted)
    # Costs are often quoted by the year, and output by the hour, whatever the rest is in.
    is_odd = not is_stated and labelled and target not in ("day", "week", "shift", "working day")
    if is_mixed:
        named = ", ".join(f"{found[c].header!r} per {guessed[c]}" for c in labelled)
        table.reading.warn(
            f"the columns have different time units ({named}). All were converted to per {target}."
        )
    if bare and (is_mixed or is_odd):
        option = table.source.option("unit", f"{bare[0].key}=day")
        table.reading.warn(
            f"no time unit is named for {', '.join(repr(found[c].header) for c in bare)}, so it "
            f"was taken to be the {target}. If that is wrong, name it as in {option}."
        )
    for column in converted:
        if column.kind != "money" and (time := guessed.get(column)):
            _say_working_hours(table, column, found[column], time, calendar_unit(str(target)))


def _say_working_hours(
    table: Table, column: Column, field: Field, time: str, target: str | None
) -> None:
    """Say that hours were converted as if the line never stood still."""
    if target is None or not DAYS[time] < 1 <= DAYS[target]:
        return
    in_one_shift = DAYS[target] / DAYS[time] / 3
    factor = in_one_shift if column.time == "rate" else 1 / in_one_shift
    message = (
        f"unit of {field.header!r} is the {time}, and a day was taken to have 24 working hours. "
        f"For 8, give {table.source.option('unit', f'{column.key}={factor:.6g}')}."
    )
    if column.time == "rate":
        table.reading.warn(f"the {message}")
    else:
        table.reading.notes.append(f"The {message}")


def _is_same(one: str, other: str | None) -> bool:
    return other is not None and (calendar_unit(one) or one) == (calendar_unit(other) or other)


def _ratio(table: Table, column: Column, field: Field, time: str, target: str | None) -> float:
    own, other = calendar_unit(time), calendar_unit(target or "")
    if own and other:
        return DAYS[other] / DAYS[own] if column.time == "rate" else DAYS[own] / DAYS[other]
    cause = f"the rest is in {target}s" if target else "the rates name no time unit"
    raise table.error(
        f"its time unit is the {time}, and {cause}, so it cannot be converted. Give the factor "
        f"that converts it, as in {table.source.option('unit', f'{column.key}=0.5')}.",
        None,
        field,
    )
