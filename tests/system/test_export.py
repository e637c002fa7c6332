"""frontalctl export, on archives that are written here from frontal-archive(5) alone."""

import math
import sqlite3
import struct
import zlib

import pytest

from harness import BUILD

START = 1767225600  # 2026-01-01
REAL, FLOAT, SIGNED, UNSIGNED, TEXT = range(5)
TEXT_CELLS = 2
BAD, SUSPECT = 0xC5, 0x98
ROW = "device, layout, count, first_seq, last_seq, first_time, last_time, checksum, data"


class Bits:
    def __init__(self):
        self.value = self.length = 0

    def put(self, value, width):
        self.value |= (value & (1 << width) - 1) << self.length
        self.length += width

    def number(self, value):
        self.put(value.bit_length(), 7)
        self.put(value, max(value.bit_length() - 1, 0))

    def single(self, value):
        """A series of one."""
        self.number(2 * value if value >= 0 else -2 * value - 1)


def cells(kind, value):
    if kind == TEXT:
        packed = (value or b"").ljust(8 * TEXT_CELLS, b"\0")
    else:
        packed = struct.pack({SIGNED: "<q", UNSIGNED: "<Q"}.get(kind, "<d"), value or 0)
    return struct.unpack(f"<{len(packed) // 8}q", packed)


class Archive:
    """Holds the device "oven", with each vector in a block of its own."""

    def __init__(self, folder):
        folder.mkdir()
        self.seq = 0
        self.sql = sqlite3.connect(folder / "archive.db", isolation_level=None)
        self.sql.executescript(f"""
            PRAGMA application_id = 0x46524E41; PRAGMA user_version = 1; PRAGMA synchronous = OFF;
            CREATE TABLE devices (id INTEGER PRIMARY KEY, name, layout, last_seq);
            CREATE TABLE layouts (id INTEGER PRIMARY KEY, checksum, channels);
            CREATE TABLE recent (id INTEGER PRIMARY KEY, {ROW});
            CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, {ROW});
            CREATE INDEX blocks_by_time ON blocks
                (device, first_time, id, last_time, last_seq, layout);""")

    def declare(self, **kinds):
        self.kinds = list(kinds.values())
        channels = b"".join(bytes([kind, len(cells(kind, None))]) + name.encode() + b"\0\0"
                            for name, kind in kinds.items())
        self.layout = self.sql.execute("INSERT INTO layouts VALUES (NULL, ?, ?)",
                                       (zlib.crc32(channels), channels)).lastrowid
        self.sql.execute("REPLACE INTO devices VALUES (1, 'oven', ?, 0)", (self.layout,))

    def add(self, second, *values, mark=0):
        """None is a bad value, and the others have `mark`."""
        self.seq += 1
        time = (START + second) * 10**9
        columns = [cells(kind, value) for kind, value in zip(self.kinds, values)]
        bits = Bits()
        bits.put(1, 8)
        for number in (1, len(columns), sum(map(len, columns))):
            bits.number(number)
        bits.single(self.seq)
        bits.single(time)
        for value, column in zip(values, columns):
            bits.put(1, 1)
            bits.single(BAD if value is None else mark)
            for cell in column:
                bits.put(0, 4)
                bits.single(cell)
        data = bits.value.to_bytes((bits.length + 7) // 8, "little")
        fields = (1, self.layout, 1, self.seq, self.seq, time, time)
        self.sql.execute("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                         (*fields, zlib.crc32(struct.pack("<7q", *fields) + data), data))


@pytest.fixture
def archive(site):
    made = Archive(site.data)
    yield made
    made.sql.close()


@pytest.fixture
def three_rows(archive):
    archive.declare(core=REAL, wall=REAL)
    archive.add(0, 26.15, 20.0)
    archive.add(1, None, 20.5)
    archive.add(2, 26.2, 21.0, mark=SUSPECT)
    return archive


def lines(site, *arguments, **options):
    return site.ctl("export", "oven", *arguments, **options).stdout.splitlines()


def test_every_kind_of_value_is_exact(site, archive):
    archive.declare(r=REAL, f=FLOAT, s=SIGNED, u=UNSIGNED, t=TEXT)
    (single,) = struct.unpack("f", struct.pack("f", 230.1))
    archive.add(0, 0.1 + 0.2, single, -2**53 - 1, 2**64 - 1, b'=A("1",\xb0)')
    archive.add(1, math.inf, math.nan, 0, 0, b"")
    archive.add(2, None, None, None, None, None)
    assert lines(site) == [
        "time,r,f,s,u,t",
        "2026-01-01T00:00:00.000Z,0.30000000000000004,230.1,-9007199254740993,"
        '18446744073709551615,"\'=A(""1"",°)"',
        '2026-01-01T00:00:01.000Z,inf,nan,0,0,""',
        "2026-01-01T00:00:02.000Z,,,,,"]

    first, second, third = site.json("export", "oven")
    assert first == {
        "device": "oven", "seq": 1, "time": "2026-01-01T00:00:00.000Z",
        "values": {"r": 0.1 + 0.2, "f": 230.1, "s": -2**53 - 1, "u": 2**64 - 1, "t": '=A("1",°)'},
        "quality": dict.fromkeys("rfsut", "good")}
    assert second["values"] == {"r": None, "f": None, "s": 0, "u": 0, "t": ""}
    assert third["values"] == dict.fromkeys("rfsut")
    assert third["quality"] == dict.fromkeys("rfsut", "bad")


def test_chosen_channels_with_their_quality(site, three_rows):
    assert lines(site, "--channels", "wall,core", "--quality") == [
        "time,wall,wall.quality,core,core.quality",
        "2026-01-01T00:00:00.000Z,20,good,26.15,good",
        "2026-01-01T00:00:01.000Z,20.5,good,,bad",
        "2026-01-01T00:00:02.000Z,21,suspect,26.2,suspect"]


def test_the_range_is_half_open(site, three_rows):
    assert lines(site, "--from", "2026-01-01T01:00:01+01:00", "--to", "2026-01-01T00:00:02Z") \
        == ["time,core,wall", "2026-01-01T00:00:01.000Z,,20.5"]
    assert lines(site, "--to", "2026-01-01") == ["time,core,wall"]


def test_older_channels_follow_the_present_ones(site, three_rows):
    three_rows.declare(door=SIGNED, wall=REAL)
    three_rows.add(3, 1, 22.0)
    assert lines(site, "--from", "2026-01-01T00:00:02") == [
        "time,door,wall,core", "2026-01-01T00:00:02.000Z,,21,26.2",
        "2026-01-01T00:00:03.000Z,1,22,"]
    assert lines(site, "--from", "2026-01-01T00:00:03")[0] == "time,door,wall"
    assert lines(site, "--from", "2026-01-01T00:00:03", "--channels", "core", "--quality") \
        == ["time,core,core.quality", "2026-01-01T00:00:03.000Z,,"]


@pytest.mark.parametrize("arguments, status, cause", [
    (["ovem"], 1, "did you mean 'oven'?"),
    (["oven", "--channels", "core,wal"], 1, "did you mean 'wall'?"),
    (["oven", "--channels", "core,core"], 2, "each channel once"),
    (["oven", "--channels", ""], 2, "--channels"),
    (["oven", "--to", "2026-02-30"], 2, "--to: '2026-02-30' is not a time"),
    (["oven", "--from", "today", "--to", "yesterday"], 2, "is after --to"),
])
def test_mistakes_are_named_and_print_no_table(site, three_rows, arguments, status, cause):
    result = site.ctl("export", *arguments, status=status)
    assert cause in result.stderr
    assert result.stdout == ""


def test_a_damaged_block_is_reported_and_the_rest_exported(site, three_rows):
    three_rows.sql.execute("UPDATE blocks SET checksum = checksum + 1 WHERE id = 2")
    result = site.ctl("export", "oven", status=1)
    assert result.stdout.splitlines()[1:] == [
        "2026-01-01T00:00:00.000Z,26.15,20", "2026-01-01T00:00:02.000Z,26.2,21"]
    assert "damaged" in result.stderr and "from 2026-01-01T00:00:01.000Z" in result.stderr


def test_a_failed_write_is_an_error(site, three_rows):
    result = site.run("sh", "-c", '"$0" export oven > /dev/full', BUILD / "bin" / "frontalctl",
                      status=1)
    assert "No space left" in result.stderr


def test_a_terminal_gets_no_control_characters(site, archive):
    archive.declare(tag=TEXT)
    archive.add(0, b"a\x1b[2Jb")
    assert lines(site)[1].endswith(",a\x1b[2Jb")
    on_terminal = site.run("/usr/bin/python3", "-c", "import pty, sys; pty.spawn(sys.argv[1:])",
                           BUILD / "bin" / "frontalctl", "export", "oven")
    assert ",a?[2Jb" in on_terminal.stdout
