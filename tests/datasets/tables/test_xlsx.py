import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

from heliograd import InputError
from heliograd.datasets.measurements._columns import open_columns
from heliograd.datasets.tables import _xlsx
from heliograd.datasets.tables._table import read_table


@pytest.fixture
def workbook(tmp_path):
    def write(edit=lambda xml: xml, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as source,
            zipfile.ZipFile(tmp_path / "w.dat", "w", zipfile.ZIP_DEFLATED) as target,
        ):
            for name in source.namelist():
                data = source.read(name)
                target.writestr(name, edit(data) if "worksheets/" in name else data)
        return tmp_path / "w.dat"

    return write


def test_the_first_sheet_with_the_names_is_read(workbook):
    noon = datetime.datetime(2024, 1, 31, 12)
    data = [["Run 3"], [], ["x", "y", "t"], [1.234, "2,5", noon], [True, 1e-20, noon.time()]]
    path = workbook(Notes=[["Read me"]], Other=[["x"], [9]], Data=data, Copy=[["x", "y"], [7, 8]])
    table = read_table(path, ["x", "y"])
    assert table.numbers("x").tolist() == [1.234, 1]
    assert table.numbers("y").tolist() == [2.5, 1e-20]
    assert (table.text("t"), table.line(1)) == (["2024-01-31 12:00:00", "12:00:00"], 5)
    assert read_table(path).numbers("x").tolist() == [9]
    with pytest.raises(InputError, match=r"sheet 'Data'.*no column 'tt'. Did you mean 't'"):
        read_table(path, ["x", "y", "tt"])


def test_true_numbers_do_not_decide_the_mark_in_text(workbook):
    with pytest.raises(InputError, match=r"line 3.*thousands"):
        read_table(workbook(Data=[["x"], [2.5], ["1,234"]])).numbers("x")


def test_a_formula_gives_its_stored_value_or_an_error(workbook):
    def computed(xml):
        xml = xml.replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
        xml = xml.replace(b"A2*2</f><v/>", b"A2*2</f><v>3</v>")
        return xml.replace(b'<c r="B3">', b'<c r="B3" t="str">')

    rows = [["x", "y", "z"], [1.5, "=A2*2", 1], [2, '=""', "=A3"]]
    table = read_table(workbook(computed, Data=rows))
    np.testing.assert_equal(table.numbers("y", missing=True), [3, np.nan])
    with pytest.raises(InputError, match=r"line 3, column 'z': the formula has no stored value"):
        table.numbers("z", missing=True)


def test_a_long_sheet_is_read_in_pieces_whatever_size_it_states(workbook, monkeypatch):
    monkeypatch.setattr(_xlsx, "CHUNK", 10)
    monkeypatch.setattr(_xlsx, "MAX_CELLS", 300)
    path = workbook(lambda x: x.replace(b"A1:A401", b"A1"), Data=[["x"], *zip(range(400))])
    with open_columns(path, ["x"]) as columns:
        assert columns.read(0, 999).values["x"].tolist() == list(range(400))
    with pytest.raises(InputError, match="limit of 300"):
        read_table(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [(lambda xml: xml + b" " * 11_000_000, "unpacks to 22 MB"), (lambda xml: xml[:-40], "damaged")],
)
def test_a_spoilt_sheet_is_refused(workbook, edit, message):
    with pytest.raises(InputError, match=rf"w\.dat.*{message}"):
        read_table(workbook(edit, Data=[["x"], [1]]))


def test_other_files_are_told_apart(workbook):
    path = workbook()
    with pytest.raises(InputError, match="every cell is empty"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        read_table(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="not an xlsx workbook"):
        read_table(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match=r"an xls workbook.*Save it as"):
        read_table(path)
