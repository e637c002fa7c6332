"""frontalctl export --format xlsx, read back as the zipped XML that it is."""

import datetime
import math
import re
import struct
import zipfile
from xml.etree import ElementTree

import pytest

from harness import BUILD
from written_archive import FLOAT, REAL, SIGNED, TEXT, UNSIGNED, fill
from written_archive import archive_fixture  # noqa: F401

SHEET_ROWS = 1048576


def read_sheet(path, number=1):
    """Rows as dictionaries by column letter, of texts, floats and, where so styled, dates."""
    with zipfile.ZipFile(path) as book:
        styles = ElementTree.fromstring(book.read("xl/styles.xml"))
        sheet = ElementTree.fromstring(book.read(f"xl/worksheets/sheet{number}.xml"))
    assert sheet.find(".//{*}f") is None, "a formula"
    codes = {entry.get("numFmtId"): entry.get("formatCode")
             for entry in styles.iterfind(".//{*}numFmt")}
    formats = [codes.get(entry.get("numFmtId"), "") for entry in styles.find("{*}cellXfs")]

    def value(cell):
        text = "".join(cell.itertext())
        if cell.get("t") == "inlineStr":
            return text
        if "yyyy" in formats[int(cell.get("s", 0))]:
            return datetime.datetime(1899, 12, 30) + datetime.timedelta(
                milliseconds=round(float(text) * 86400e3))
        return float(text)

    return [{cell.get("r").rstrip("0123456789"): value(cell) for cell in row}
            for row in sheet.iterfind(".//{*}row")]


def test_dates_and_numbers_are_real_and_nothing_is_rounded_or_run(site, archive):
    archive.declare(r=REAL, f=FLOAT, s=SIGNED, u=UNSIGNED, t=TEXT)
    (single,) = struct.unpack("f", struct.pack("f", 230.1))
    archive.add(1.001, 26.15, single, -2**53 - 1, 2**64 - 1, b'=A("<\xb0&")')
    archive.add(2, math.inf, math.nan, -5, 10**15 - 1, b"-1\x01\xef\xbf\xbf")
    archive.add(3, None, None, None, None, None)
    site.ctl("export", "oven", "--output", "oven.xlsx")

    def at(*second):
        return datetime.datetime(2026, 1, 1, 0, 0, *second)

    assert [list(row.values()) for row in read_sheet(site.folder / "oven.xlsx")] == [
        ["time", "r", "f", "s", "u", "t"],
        [at(1, 1000), 26.15, 230.1, str(-2**53 - 1), str(2**64 - 1), '=A("<°&")'],
        [at(2), "inf", "nan", -5, 10**15 - 1, "-1_x0001_\ufffd"],
        [at(3)]]


def test_local_times_and_qualities_on_stdout(site, archive):
    archive.declare(old=REAL)
    archive.add(0, 1.0)
    archive.declare(new=REAL)
    archive.add(1, None)
    site.run("sh", "-c", '"$0" export oven --format xlsx --quality --timezone Asia/Kolkata > book',
             BUILD / "bin" / "frontalctl")
    assert read_sheet(site.folder / "book") == [
        dict(zip("ABCDEF", ["time", "time.offset", "new", "new.quality", "old", "old.quality"])),
        {"A": datetime.datetime(2026, 1, 1, 5, 30), "B": "+05:30", "E": 1, "F": "good"},
        {"A": datetime.datetime(2026, 1, 1, 5, 30, 1), "B": "+05:30", "D": "bad"}]


def test_a_sheet_that_lacks_room_for_its_last_byte_is_refused(site):
    fill(site, 10, 500)
    site.ctl("export", "oven", "--output", "whole.xlsx")
    with zipfile.ZipFile(site.folder / "whole.xlsx") as book:
        size = book.getinfo("xl/worksheets/sheet1.xml").file_size
    site.ctl("export", "oven", "--output", "cut.xlsx", limits=[f"--fsize={size - 1}"], status=1)
    assert not (site.folder / "cut.xlsx").exists()


@pytest.mark.unsanitized
def test_a_full_sheet_goes_on_in_the_next_within_bounded_memory(site):
    fill(site, 1, SHEET_ROWS + 1)
    site.ctl("export", "oven", "--output", "oven.xlsx", limits=[f"--data={32 << 20}"], timeout=120)

    with zipfile.ZipFile(site.folder / "oven.xlsx") as book:
        assert re.findall(rb'<sheet name="(.*?)"', book.read("xl/workbook.xml")) \
            == [b"oven", b"oven 2"]
        assert book.read("xl/worksheets/sheet1.xml").count(b"<row ") == SHEET_ROWS
    assert [row["A"] for row in read_sheet(site.folder / "oven.xlsx", 2)] == ["time"] + [
        datetime.datetime(2026, 1, 1) + datetime.timedelta(seconds=SHEET_ROWS + n) for n in (-1, 0)]
