"""The examples that come with the package."""

import json
import shlex

import pytest

import substock
from substock.__main__ import run
from tests.plants import ROOT


def test_all_files_of_the_folder_are_written(tmp_path, capsys):
    folder = tmp_path / "new" / "folder"
    assert run(["example", "--all", "--out", str(folder), "--json"]) == 0
    own = {p.name: p.read_bytes() for p in (ROOT / "examples").iterdir() if p.is_file()}
    del own["catalogue.toml"]
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == own
    assert len(json.loads(capsys.readouterr().out)["files"]) == len(own)


def test_the_list_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(["example"]) == 0
    assert "two_products" in capsys.readouterr().out
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("example", substock.list_examples(), ids=lambda example: example.name)
def test_each_command_reads_the_examples_own_files(example):
    named = [word for word in shlex.split(example.command) if (ROOT / "examples" / word).is_file()]
    assert named
    assert set(named) <= set(example.files)


@pytest.mark.parametrize("name", ["two_products", "two-products", "two_products.toml"])
def test_an_edited_copy_is_kept(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert [run(["example", name]), run(["example", name])] == [0, 0]
    (tmp_path / "two_products.toml").write_text("mine")
    assert run(["example", "--all"]) == 2
    assert "two_products.toml: this exists and differs" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["two_prodcts"], "two_products"),
        (["../README.md"], "example"),
        (["two_products", "--all"], "Leave one out"),
        (["--out", "folder"], "--all"),
        (["--all", "--out", str(ROOT / "README.md" / "below")], "this is a file"),
    ],
)
def test_bad_arguments_are_refused(arguments, words, capsys):
    assert run(["example", *arguments]) == 2
    assert words in capsys.readouterr().err
