"""Every `python` and `console` block of the manual runs, and every link leads somewhere."""

import ast
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import substock
from substock.__main__ import run
from tests.plants import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_command(line):
    words = shlex.split(line, comments=True)
    if words[0] == "substock" and not {">", "|", "&&"} & set(words):
        return run(words[1:])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(line, shell=True, env=os.environ | {"PATH": path}).returncode


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_the_blocks_run_in_order(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in re.findall(r"^\$ (.*)", code.replace("\\\n", " "), re.M):
            assert run_command(line) == 0, line


def test_the_notebook_runs_and_its_dual_prices_the_added_row():
    notebook = json.loads((ROOT / "examples" / "orders_to_plan.ipynb").read_text("utf-8"))
    names, shown = {}, []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), "notebook", "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), "notebook", "eval"), names))
    assert all("<table" in value._repr_html_() for value in shown[:-1])
    free, capped = names["solution"], names["capped"]
    removed = free.products[1].on_hand - capped.products[1].on_hand
    assert capped.products[1].on_hand == pytest.approx(60, rel=1e-4)
    # The cost is convex in the cap, so the last tin costs at least as much as the average one.
    assert -names["dual"] >= (capped.average_cost - free.average_cost) / removed > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_example_is_used_by_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    files = [path.name for path in (ROOT / "examples").iterdir() if path.is_file()]
    files.remove("catalogue.toml")
    assert [name for name in files if name not in manual] == []


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert all(getattr(substock, name).__doc__ for name in substock.__all__)
    assert [name for name in substock.__all__ if not re.search(rf"`{name}\b", reference)] == []
