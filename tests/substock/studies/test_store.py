import json
from types import SimpleNamespace

import psutil
import pytest

from formulations.errors import InputError
from substock.files.plant_data import plant_to_dict
from substock.studies import cases
from substock.studies.cases import Case
from substock.studies.store import FILE_NAME, Store
from substock.studies.tasks import DONE, FAILED, OUT_OF_REACH, Record, perform
from tests.plants import pair

FIRST, SECOND = (Case({"instance": k}, "price", {"size": k}) for k in (1, 2))
RECORD = Record(DONE, {"profit": 0.1 + 0.2}, "", 1.5)


def test_a_record_comes_back_exactly_from_versioned_json(tmp_path):
    Store(tmp_path).add(FIRST, RECORD)
    assert Store(tmp_path).records == {FIRST.key: RECORD}
    assert json.loads((tmp_path / FILE_NAME).read_text())["format_version"] == 1


@pytest.mark.parametrize(("outcome", "settled"), [(DONE, 1), (OUT_OF_REACH, 1), (FAILED, 0)])
def test_only_a_failure_is_tried_again(tmp_path, outcome, settled):
    Store(tmp_path).add(FIRST, Record(outcome))
    assert Store(tmp_path).is_settled(FIRST) == settled
    assert not Store(tmp_path).is_settled(SECOND)


def test_a_shortage_of_memory_is_not_kept_for_good(tmp_path, monkeypatch):
    arguments = {"plant": plant_to_dict(pair()), "tolerance": 1e-7, "max_states": 100_000}
    case = Case({"instance": 1}, "optimum", arguments)
    with monkeypatch.context() as short:
        memory = SimpleNamespace(available=400_000, total=psutil.virtual_memory().total)
        short.setattr(psutil, "virtual_memory", lambda: memory)
        record = perform(case.task, arguments, cases.package_version())
        Store(tmp_path).add(case, record)
        assert record.outcome == OUT_OF_REACH
        assert Store(tmp_path).is_settled(case)
    assert not Store(tmp_path).is_settled(case)


def test_the_version_follows_the_sources(tmp_path, monkeypatch):
    (source := tmp_path / "heuristics" / "solver.py").parent.mkdir()
    monkeypatch.setattr(cases, "__file__", str(tmp_path / "substock" / "studies" / "cases.py"))
    versions = []
    for text in (b"steps = 1\n", b"steps = 1\r\n", b"steps = 2\n"):
        source.write_bytes(text)
        versions.append(cases.package_version.__wrapped__())
    assert versions[0] == versions[1] != versions[2]


def test_a_line_cut_anywhere_spoils_no_other(tmp_path):
    Store(tmp_path).add(FIRST, RECORD)
    line = (tmp_path / FILE_NAME).read_bytes()
    for length in (1, 10, 18, 60, len(line) - 2):
        (tmp_path / FILE_NAME).write_bytes(line[:length])
        Store(tmp_path).add(SECOND, RECORD)
        assert Store(tmp_path).records == {SECOND.key: RECORD}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format_version": 2}\n', "line 1: format_version is 2.*Upgrade"),
        ('{"my": "data"}\n', "not a study's results file"),
    ],
)
def test_another_file_is_refused_and_left_alone(tmp_path, content, message):
    (tmp_path / FILE_NAME).write_text(content)
    with pytest.raises(InputError, match=message):
        Store(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == content


def test_the_key_follows_the_work_and_the_version_but_not_the_labels(monkeypatch):
    key = Case({"instance": 1}, "price", {"a": 1, "b": 2}).key
    assert key == Case({"instance": 7}, "price", {"b": 2, "a": 1}).key
    assert key != Case({"instance": 1}, "price", {"a": 1 + 1e-15, "b": 2}).key
    assert key != Case({"instance": 1}, "solve", {"a": 1, "b": 2}).key
    monkeypatch.setattr(cases, "package_version", lambda: "99")
    assert key != Case({"instance": 1}, "price", {"a": 1, "b": 2}).key
