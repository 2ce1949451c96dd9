"""Feed damaged files to a reader. Every one must give a result or substock's own error.

Usage: python scripts/fuzz.py table|toml|policy [--seconds 600] [--seed 0] [--out DIR]

The files are the project's own examples and test inputs, changed at random: byte by byte, cell by
cell, or inside their ZIP archive. The first file that shows each fault is kept in DIR, beside its
traceback. The exit status is 1 if there is any.
"""

import argparse
import io
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import substock
from substock.files.tables import opening

ROOT = Path(__file__).parents[1]
MOST_SECONDS, MOST_BYTES = 10, 2 * 10**9  # of CPU for one file, and of memory

ODD_CELLS = (
    *("", " ", "-", "NA", "nan", "inf", "1e999", "1e308", "1e-320", "0", "-0", "-1", "9" * 30),
    *("0.5", "1.234", "1,5", "5%", "(5)", "€3", "²", "٣", "1_0", "true", "null", "#N/A", "=1/0"),
    *("2024-02-30", "0001-01-01", "9999-12-31", "13/13/13", "01/02/03", "25:61", "10:15", "2024"),
    *("Jan", "Q5", "W53", "W0", "202413", "Total", "Cancelled", "Return", "Box", "pcs", "Status"),
    *("date", "product", "qty (000s)", "year", "week", "time", "from", "to", "per 0", "(h)"),
    *('"', '""', "[]", "{}", "[[1]]", "{ a = 1 }", '"x"', "\\", "\0", "\ufeff", "\n", "x" * 5_000),
)
OPTIONS = (
    *({"layout": name} for name in ("lines", "products-across", "dates-across")),
    *({"spacing": name} for name in ("day", "week", "month", "quarter", "year")),
    *({"header_row": row} for row in (1, 2, 99)),
    *({"date_format": codes} for codes in ("%d.%m.%Y", "%Y%V", "%m/%Y", "%")),
    *({"columns": {role: ""}} for role in ("product", "quantity", "date", "stock")),
    *({"columns": {role: "column 2"}} for role in ("product", "quantity", "date", "time", "year")),
    *({"columns": {"unit": "column 1"}}, {"columns": {"month": "column 1"}}),
    *({"where": "column 2!="}, {"where": "column 1=*"}, {"fill_down": "column 1"}),
    *({"decimal": "comma"}, {"day_first": True}, {"keep_totals": True}, {"missing": "mean"}),
    *({"units": {"quantity": -1}}, {"first_date": "2024-02-29"}, {"delimiter": ";"}),
)
KINDS = (*[None] * 10, "history", "plant", "costs", "stock", "changeovers")


def change_bytes(data: bytes, chance: random.Random) -> bytes:
    """Overwrite, drop, repeat or cut off a few bytes."""
    at = chance.randrange(len(data) + 1)
    end = at + chance.choice((1, 1, 2, 4, 30))
    middles = (chance.randbytes(end - at), b"", data[at:end] * 3, b"\xff" * (end - at))
    return data[:at] if chance.random() < 0.05 else data[:at] + chance.choice(middles) + data[end:]


def change_text(data: bytes, chance: random.Random) -> bytes:
    """Replace a word, everywhere or once; or drop, repeat or swap lines."""
    text = data.decode("latin-1")
    lines, words = text.split("\n"), list(re.finditer(r"[\w.:%-]+", text))
    if words and chance.random() < 0.7:
        word = chance.choice(words[:12] if chance.random() < 0.3 else words)
        odd = chance.choice(ODD_CELLS).encode().decode("latin-1")
        new = chance.choice((odd, odd, chance.choice(words)[0]))
        if chance.random() < 0.3:
            return text.replace(word[0], new).encode("latin-1")
        return (text[: word.start()] + new + text[word.end() :]).encode("latin-1")
    one, other = sorted(chance.randrange(len(lines)) for _ in range(2))
    middles = ([], lines[one:other] * 2, lines[one:other][::-1], [*lines[one:other], lines[0]])
    return "\n".join([*lines[:one], *chance.choice(middles), *lines[other:]]).encode("latin-1")


def changed(data: bytes, chance: random.Random) -> bytes:
    """A file with a few changes. An archive mostly stays whole, and has one member changed."""
    if data.startswith(b"PK") and chance.random() < 0.85:
        with zipfile.ZipFile(io.BytesIO(data)) as old:
            members = {name: old.read(name) for name in old.namelist()}
        name = chance.choice([n for n in members if not re.search("theme|docProps", n)])
        members[name] = changed(members[name], chance)
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
            for name, member in members.items():
                new.writestr(name, member)
        return packed.getvalue()
    for _ in range(chance.choice((1, 1, 2, 3, 6))):
        data = (change_bytes if chance.random() < 0.25 else change_text)(data, chance)
    return data


def table_call(path: Path, chance: random.Random) -> Callable[[], Any]:
    """Inspect the file as some kind of table, or fit it, perhaps with options."""
    options = {
        k: v
        for one in chance.sample(OPTIONS, chance.choice((0, 0, 0, 1, 2)))
        for k, v in one.items()
    }
    opening.LARGE_BYTES = chance.choice((0, 10**9, 10**9))  # so that both parsers have their turn
    if chance.random() < 0.15:
        return partial(fit, path, options)
    return partial(inspect, path, options, chance.choice(KINDS))


def inspect(path: Path, options: dict[str, Any], kind: str | None) -> str:
    """The account of a table, in words."""
    return str(substock.inspect(substock.Source(path, **options), read_as=kind))


def fit(path: Path, options: dict[str, Any]) -> str:
    """The fit of a history, in words."""
    return str(substock.fit(substock.Source(path, **options)))


def toml_call(path: Path, chance: random.Random) -> Callable[[], Any]:
    """Read the file as what it was, or now and then as something else."""
    text = path.read_bytes()
    readers = (substock.read_plant, substock.read_market, substock.read_season)
    own = readers[1 if b"base_demand" in text else 2 if b"elasticity" in text else 0]
    return partial(own if chance.random() < 0.9 else chance.choice(readers), path)


def advise(path: Path) -> Any:
    """Open a policy and ask it, since some damage only shows then."""
    policy = substock.read_policy(path)
    plant = policy.plant
    wip = (
        None
        if plant.wip is None
        else 0
        if plant.wip.stock == "shared"
        else dict.fromkeys(plant.names, 0)
    )
    set_up_for = plant.names[0] if plant.has_changeovers else None
    return substock.advise(policy, dict.fromkeys(plant.names, 0), wip, set_up_for=set_up_for)


READERS = {
    "table": (("examples/*.csv", "tests/substock/files/inputs/*_*[vxs]"), table_call),
    "toml": (("examples/*.toml", "tests/released/*.toml"), toml_call),
    "policy": (
        ("tests/released/*.policy", "tests/substock/files/v*.policy"),
        lambda path, _: partial(advise, path),
    ),
}


class TooSlowError(BaseException):
    """No `except Exception` of a reader may hide it."""


def give_up(*_: object) -> None:
    """End a reading that takes too long."""
    raise TooSlowError


def main() -> int:
    """Fuzz one reader, and print what came of it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=READERS)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("fuzz-finds"))
    given = parser.parse_args()
    patterns, call_for = READERS[given.reader]
    paths = [path for pattern in patterns for path in sorted(ROOT.glob(pattern))]
    samples = [(path.suffix, path.read_bytes()) for path in paths if path.stat().st_size < 12_000]
    chance, outcomes, faults = random.Random(given.seed), Counter[str](), Counter[str]()
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGVTALRM, give_up)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", substock.SubstockWarning)
    end = time.monotonic() + given.seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            suffix, data = chance.choice(samples)
            (path := Path(folder, f"input{suffix}")).write_bytes(changed(data, chance))
            call = call_for(path, chance)
            # The first policy of each kind may have to be compiled.
            signal.setitimer(
                signal.ITIMER_VIRTUAL, MOST_SECONDS * (9 if given.reader == "policy" else 1)
            )
            try:
                call()
                outcomes["read"] += 1
            except substock.SubstockError:
                outcomes["refused"] += 1
            except (Exception, TooSlowError) as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [f for f in frames if Path(f.filename).is_relative_to(ROOT)][-1]
                name = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
                faults[name] += 1
                if faults[name] == 1:
                    given.out.mkdir(parents=True, exist_ok=True)
                    (given.out / f"{name}{suffix}").write_bytes(path.read_bytes())
                    (given.out / f"{name}.txt").write_text(
                        f"{call}\n{traceback.format_exc()}", errors="replace"
                    )
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(
        f"{given.reader}: {outcomes['read']:,} read, {outcomes['refused']:,} refused, "
        f"{faults.total():,} faults"
    )
    for name, count in faults.most_common():
        print(f"  {count:5,} {name}")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
