import json

import pytest

from formulations.errors import InputError
from substock.studies import cases
from substock.studies.cases import Case
from substock.studies.store import FILE_NAME, Store
from substock.studies.tasks import DONE, FAILED, OUT_OF_REACH, Record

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
