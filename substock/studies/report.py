"""Writing a study's tables, figures and page."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from substock.files.atomic import replacing
from substock.files.tables.writing import write_table
from substock.reports import page
from substock.reports.style import styled
from substock.studies.cases import Study
from substock.studies.charts import Chart, words
from substock.studies.result import StudyResult

_MOST_ROWS = 100
_SOURCE = (
    "The claims are from Nurşen Töre, Production and Stock Management under Manufacturer and "
    "Customer Driven Substitution, PhD thesis, Middle East Technical University, 2015."
)


def write_outputs(
    study: Study, result: StudyResult, charts: Sequence[Chart], folder: Path
) -> list[Path]:
    """Write the files, each named after the study, and return their paths."""
    stem = f"{study.name}-quick" if result.quick else study.name
    report, tables = folder / f"{stem}-report.html", {folder / f"{stem}-table.csv": result.table}
    if result.claims:
        tables[folder / f"{stem}-claims.csv"] = result.claims_frame()
    for path, frame in tables.items():
        write_table(frame, path)
    charts = [chart for chart in charts if not chart.known.empty]
    images = [folder / f"{stem}-figure-{number + 1}.png" for number in range(len(charts))]
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+")  # the page has the browser's fonts
        figures = [chart.draw() for chart in charts]
        for figure, path in zip(figures, images, strict=True):
            with replacing(path) as scratch:
                figure.savefig(scratch)
        sections = [
            page.Section("The thesis's claims", _claims(result)),
            page.Section("Figures", figures),
            page.Section("Failed cases", _failures(result)),
            page.Section("Accuracy", [study.accuracy]),
            page.Section("The numbers in the figures", [_numbers(chart) for chart in charts]),
        ]
        lead = [study.design, *_cautions(result)]
        page.write_page(report, study.title, lead, sections, facts=_facts(result), topic="study")
    for path in folder.iterdir():  # an earlier grid may have had more figures
        if re.fullmatch(rf"{re.escape(stem)}-figure-\d+\.png", path.name) and path not in images:
            path.unlink()
    return [report, *tables, *images]


def _cautions(result: StudyResult) -> list[str]:
    sample = "This is a quick sample, too small to judge anything. Leave out --quick for all cases."
    missing = len(result.failures) + result.out_of_reach
    gaps = f"There is no result for {missing:,} of the cases. All figures rest on the others."
    return [text for text, applies in ((sample, result.quick), (gaps, missing)) if applies]


def _facts(result: StudyResult) -> list[page.Fact]:
    verdicts = Counter(claim.verdict for claim in result.claims)
    return [
        page.Fact("Cases", f"{len(result.table):,}", f"{len(result.failures):,} failed"),
        *(page.Fact(f"Claims {verdict}", str(n)) for verdict, n in sorted(verdicts.items())),
    ]


def _claims(result: StudyResult) -> list[page.Table]:
    headers = ["Claim", "Thesis", "Found", "Criterion", "Verdict"]
    rows = [astuple(claim) for claim in result.claims]
    return [page.Table(headers, rows, _SOURCE, text_columns=len(headers))] if rows else []


def _failures(result: StudyResult) -> list[page.Table]:
    rows = result.failures[["instance", "note"]].head(_MOST_ROWS).to_numpy().tolist()
    caption = "Running the study again tries these again. Its table has all of them."
    return [page.Table(["Instance", "Cause"], rows, caption, text_columns=2)] if rows else []


def _numbers(chart: Chart) -> page.Table:
    data = chart.known
    cells = data.round(6).astype(object).where(data.notna(), None)
    rows = [(words(level), *values) for level, *values in cells.itertuples(name=None)]
    headers = [words(data.index.name or ""), *map(chart.series_name, data.columns)]
    return page.Table(headers, rows, f"{chart.title} ({chart.unit}).")
