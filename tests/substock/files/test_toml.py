"""TOML as editors save it, and as people mistype it."""

import pytest

from formulations.errors import DataWarning, InputError
from substock.files.toml import MOST_BYTES, located, read_toml

TEXT = 'name = "Crème"\r\nrate = 0.5\r\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings_need_no_option(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes(TEXT.encode(encoding))
    assert read_toml(path) == {"name": "Crème", "rate": 0.5}


def test_a_western_code_page_is_read_with_a_warning(tmp_path):
    (path := tmp_path / "a.toml").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(DataWarning, match="line 1.*cp1252.*Crème.*--encoding"):
        assert read_toml(path)["name"] == "Crème"


def test_an_unclear_code_page_needs_the_option(tmp_path):
    (path := tmp_path / "a.toml").write_bytes('name = "鞍距辟烦"'.encode("gbk"))
    with pytest.raises(InputError, match="--encoding"):
        read_toml(path)
    assert read_toml(path, encoding="gbk") == {"name": "鞍距辟烦"}
    with pytest.raises(InputError, match="unknown encoding 'hex'"):
        read_toml(path, encoding="hex")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"# only this\n", "all comments"),
        (b"a = 1\nrate = 0,5\n", "line 2.*decimal point"),
        (b"name = A\n", "line 1.*in quotes"),
        ("name = “A”\n".encode(), "straight quotes"),
        (b"flag = True\n", "lower case"),
        (b"[products]\n[products]\n", "double brackets"),
        (b'name = "A', "missing value, quote or bracket"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"a = " + b"1" * 5000, "too long"),
        (bytes(range(256)), "not a text file"),
        ('a = "Crème"\nb = "'.encode() + b'\xe9"', "line 2.*not valid UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_file_is_refused_with_the_mend(tmp_path, content, message):
    (path := tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.toml.*{message}"):
        read_toml(path)


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    with open(tmp_path / "huge.toml", "wb") as file:
        file.truncate(MOST_BYTES + 1)
    for name, message in [("none", "no such file"), ("", "a folder"), ("huge.toml", "10 MB")]:
        with pytest.raises(InputError, match=message):
            read_toml(tmp_path / name)


def test_places_nest_from_the_outside_in():
    with pytest.raises(InputError, match=r"^file: table: bad$"), located("file"), located("table"):
        raise InputError("bad")
