"""Sphinx settings, and the generated parts of the manual."""

import inspect
import io
from collections.abc import Iterator
from contextlib import redirect_stdout

from pygments.lexers import TextLexer

import substock
from substock.__main__ import command_modules, run

project = "substock"
release = substock.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_show_sourcelink = False
myst_heading_anchors = 3
default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

CONTENTS = {
    "Plan a line": "planning forecasting files histories",
    "Solve a model": "tutorial plant changeovers policies linear-program studies",
    "Set prices": "markdowns pricing",
    "Help": "reports troubleshooting glossary changelog",
    "Methods and figures": "accuracy performance bounds planning-method markdown-method "
    "packaging-line thesis",
    "Reference": "commands python api architecture",
}


def contents() -> Iterator[str]:
    """The side bar."""
    for caption, pages in CONTENTS.items():
        listed = "\n".join(pages.split())
        yield f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{listed}\n```"


def public_names() -> Iterator[str]:
    """The API reference."""
    groups: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors and warnings": []}
    for name in substock.__all__:
        item = getattr(substock, name)
        if not inspect.isclass(item):
            groups["Functions"].append(f".. autofunction:: substock.{name}")
        elif issubclass(item, Exception):
            groups["Errors and warnings"].append(f".. autoexception:: substock.{name}")
        else:
            members = ":members:\n   :inherited-members: object, tuple, str, Enum"
            groups["Classes"].append(f".. autoclass:: substock.{name}\n   {members}")
    for heading, entries in groups.items():
        yield f"## {heading}"
        yield from (f"```{{eval-rst}}\n{entry}\n```" for entry in entries)


def options() -> Iterator[str]:
    """Each command's help."""
    for name in command_modules():
        with redirect_stdout(io.StringIO()) as printed:
            run([name, "--help"])
        yield f"### substock {name}\n\n```text\n{printed.getvalue()}```"


def fill_in(app: object, page: str, source: list[str]) -> None:
    """Replace the markers in a page, which a plain Markdown viewer does not show."""
    for parts in (contents, public_names, options):
        if (marker := f"<!-- {parts.__name__.replace('_', ' ')} -->") in source[0]:
            source[0] = source[0].replace(marker, "\n\n".join(parts()))


def setup(app) -> None:
    """Called by Sphinx."""
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", fill_in)
