"""Archives for the tests of export, written here from frontal-archive(5) alone."""

import collections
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


def checksum(fields, data):
    return zlib.crc32(struct.pack(f"<{len(fields)}q", *fields) + data)


class Archive:
    """Each vector gets a block of its own, for the device that was declared last."""

    def __init__(self, folder):
        folder.mkdir()
        self.ids, self.seqs = {}, collections.Counter()
        self.sql = sqlite3.connect(folder / "archive.db", isolation_level=None)
        self.sql.executescript(f"""
            PRAGMA application_id = 0x46524E41; PRAGMA user_version = 1; PRAGMA synchronous = OFF;
            CREATE TABLE devices (id INTEGER PRIMARY KEY, name, layout, last_seq, checksum);
            CREATE TABLE spare_devices AS SELECT * FROM devices;
            CREATE TABLE layouts (id INTEGER PRIMARY KEY, checksum, channels);
            CREATE TABLE spare_layouts AS SELECT * FROM layouts;
            CREATE TABLE recent (id INTEGER PRIMARY KEY, {ROW});
            CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, {ROW});
            CREATE INDEX blocks_by_time ON blocks
                (device, first_time, id, last_time, last_seq, layout);""")

    def declare(self, device="oven", **kinds):
        self.kinds = list(kinds.values())
        self.device = self.ids.setdefault(device, len(self.ids) + 1)
        channels = b"".join(bytes([kind, len(cells(kind, None))]) + name.encode() + b"\0\0"
                            for name, kind in kinds.items())
        self.layout = self.sql.execute("INSERT INTO layouts VALUES (NULL, ?, ?)",
                                       (zlib.crc32(channels), channels)).lastrowid
        self.sql.execute("REPLACE INTO devices VALUES (?, ?, ?, 0, ?)", (
            self.device, device, self.layout,
            checksum((self.device, self.layout, 0), device.encode())))

    def add(self, second, *values, mark=0):
        """None is a bad value, and the others have `mark`."""
        self.seqs[self.device] += 1
        seq, time = self.seqs[self.device], START * 10**9 + round(second * 1000) * 10**6
        columns = [cells(kind, value) for kind, value in zip(self.kinds, values)]
        bits = Bits()
        bits.put(1, 8)
        for number in (1, len(columns), sum(map(len, columns))):
            bits.number(number)
        bits.single(seq)
        bits.single(time)
        for value, column in zip(values, columns):
            bits.put(1, 1)
            bits.single(BAD if value is None else mark)
            for cell in column:
                bits.put(0, 4)
                bits.single(cell)
        data = bits.value.to_bytes((bits.length + 7) // 8, "little")
        fields = (self.device, self.layout, 1, seq, seq, time, time)
        self.sql.execute("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                         (*fields, checksum(fields, data), data))


@pytest.fixture(name="archive")
def archive_fixture(site):
    made = Archive(site.data)
    yield made
    made.sql.close()


def lines(site, *arguments, **options):
    return site.ctl("export", "oven", *arguments, **options).stdout.splitlines()


def fill(site, channels, count, period_ms=1000):
    """Has the product's own code store many vectors of "oven", from START on."""
    site.data.mkdir()
    site.run(BUILD / "tests/system/tools/fill_archive", site.data, channels, count, period_ms,
             timeout=600)
