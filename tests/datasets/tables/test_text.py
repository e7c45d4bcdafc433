import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets.tables._text import MAX_BYTES, read_text, read_toml

ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252 latin-1"


@pytest.mark.parametrize("encoding", ENCODINGS.split())
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_content(tmp_path, encoding, end):
    path = tmp_path / "case.toml"
    path.write_bytes(f'[site]{end}name = "Almería"  # 25 °C{end}'.encode(encoding))
    assert read_toml(path) == {"site": {"name": "Almería"}}


def test_a_stray_western_byte_leaves_the_utf8_around_it_intact(tmp_path):
    (tmp_path / "a").write_bytes("São ".encode() + "José".encode("cp1252"))
    assert read_text(tmp_path / "a") == "São José"


def test_another_code_page_is_reported(tmp_path):
    (tmp_path / "a").write_bytes("name,x\nМосква,1".encode("cp1251"))  # noqa: RUF001
    with pytest.warns(HeliogradWarning, match="Save it as UTF-8"):
        assert read_text(tmp_path / "a").endswith(",1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"PK\x03\x04rest", "xlsx"),
        (b"\x1f\x8b\x08", "gzip"),
        (bytes(range(256)), "binary"),
        ("text".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_text(tmp_path / "a.csv")


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for name, message in [("absent", "no such file"), (".", "folder"), ("huge", "limit")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("type = \u201ctrough\u201d", "curly quotes"),
        ("width_m = 5,5", "decimal point"),
        ('file = "C:\\Users\\me\\a.csv"', "forward slashes"),
        ("type = trough", "in quotes"),
        ("width_m = .5", "digit on each side"),
        ("width_m = 5 m", "number alone"),
        ("on = True", "lower case"),
        ("width_m =\u00a05", "no-break"),
        ("x = 2", "only once"),
    ],
)
def test_a_toml_error_names_its_line_and_mend(tmp_path, line, mend):
    (tmp_path / "a.toml").write_text(f"[a]\nx = 1\n{line}\ny = 2\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 3.*{re.escape(mend)}"):
        read_toml(tmp_path / "a.toml")


@pytest.mark.filterwarnings("ignore::heliograd.HeliogradWarning")
@given(st.binary(max_size=60))
def test_any_bytes_give_a_dict_or_a_message_that_names_the_file(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(content)
    try:
        outcome = read_toml(path)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, dict) or outcome.startswith(str(path))
