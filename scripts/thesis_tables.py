"""Run the named studies, and write their tables into docs/thesis.md and docs/changeovers.md.

Usage: python scripts/thesis_tables.py FOLDER [STUDY ...]

FOLDER keeps the results, so a second run only rewrites the tables. All studies take about twenty
minutes of CPU time.
"""

import re
import sys
from collections import Counter
from dataclasses import astuple
from pathlib import Path

import substock
from substock.studies import changeovers, thesis
from substock.studies.frames import excess, means
from substock.studies.thesis.policies import best_heuristic

DOCS = Path(__file__).parent.parent / "docs"
VERDICTS = ("confirmed", "corrected", "not checkable")


def replace_table(page: str, name: str, rows: list[list[object]]) -> None:
    """Replace the rows of the table that follows the comment `<!-- name -->`."""
    body = "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)
    pattern = rf"(<!-- {re.escape(name)} -->\n\n\|.*\n\|.*\n)(?:\|.*\n)*"
    text, count = re.subn(pattern, lambda found: found[1] + body, (DOCS / page).read_text("utf-8"))
    if count != 1:
        sys.exit(f"{page} needs one table after <!-- {name} -->.")
    (DOCS / page).write_text(text, "utf-8")


def over_the_optimum(name: str, result: substock.StudyResult) -> list[list[object]]:
    """The heuristics' mean excess over the optimum, for each number of products."""
    table, rows = result.table, []
    sizes = table.filter(regex=r"^demand_rate_\d$").notna().sum(axis=1).clip(lower=2)
    for size, part in table.groupby(table.get("products", sizes).astype(int)):
        costs = part.pivot(index="instance", columns="policy", values="average_cost")
        costs["best"] = best_heuristic(costs)
        over = excess(costs, costs["optimal"]).dropna(subset="optimal")
        tuned = over.dropna(subset="tuned")
        rows.append(
            [
                *(f"`{name}`", size, f"{len(over)} of {len(costs)}"),
                *(f"{over[policy].mean():z.1f}%" for policy in ("prio-dh", "lq-stla", "best")),
                *(len(tuned), f"{tuned['best'].mean():z.1f}%"),
                f"{tuned['tuned'].mean():z.1f}% ({tuned['tuned'].max():z.1f}%)",
            ]
        )
    return rows


def write_thesis(results: dict[str, substock.StudyResult]) -> None:
    """The claims of every study, their counts, and the figures that go beyond them."""
    counts, beyond, profits = [], [], []
    for name, result in results.items():
        rows = [list(astuple(claim)) for claim in result.claims]
        verdicts = Counter(row[-1] for row in rows)
        counts.append([f"`{name}`", *(verdicts[verdict] for verdict in VERDICTS)])
        for row in rows:
            row[-1] = row[-1].replace("corrected", "**corrected**")
        replace_table("thesis.md", name, rows)
        if "tuned" in set(result.table.get("policy", ())):
            beyond += over_the_optimum(name, result)
        if name.startswith("pricing"):
            mean = result.table.groupby("model")["profit"].mean()
            models = ("single-period", "late-markdown", "two-period")
            profits.append([f"`{name}`", *(f"{mean[model]:.6f}" for model in models)])
    if len(results) == len(thesis.NAMES):
        totals = [sum(row[k] for row in counts) for k in (1, 2, 3)]
        replace_table("thesis.md", "verdicts", [*counts, ["all", *totals]])
        replace_table("thesis.md", "beyond", beyond)
        replace_table("thesis.md", "profits", profits)


def write_changeovers(result: substock.StudyResult) -> None:
    """The mean saving by conversions at each level of each factor."""
    saved, rows = changeovers.savings(result.table), []
    for factor in ("changeover_time", "load", "slow_share"):
        for level, row in means(saved, factor, "conversion_cost").iterrows():
            rows.append([f"{factor.replace('_', ' ')} {level:g}", *(f"{x:z.0f}%" for x in row)])
    replace_table("changeovers.md", "changeovers", rows)


def main() -> None:
    """Run the studies, and stop if any case fails."""
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    results = {}
    for name in sys.argv[2:] or [*thesis.NAMES, "changeovers"]:
        results[name] = result = substock.study(name, sys.argv[1])
        print(f"{name}: {len(result.table):,} cases in {result.seconds:.0f} s", flush=True)
        if len(result.failures):
            sys.exit(f"{name}: {len(result.failures)} cases failed.\n{result.failures}")
    if "changeovers" in results:
        write_changeovers(results.pop("changeovers"))
    write_thesis(results)


if __name__ == "__main__":
    main()
