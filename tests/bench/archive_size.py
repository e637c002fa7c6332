"""Measures the archive's bytes a value, on recordings and on data made from them."""

import csv
import math
import os
import pathlib
import random
import re
import shutil
import struct
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))

from harness import BUILD, PROJECT, Site  # noqa: E402

RECORDINGS = PROJECT / os.environ.get("FRONTAL_REFERENCE_DATA", "../shared/data") / "recordings"
FIRE = RECORDINGS / "Vettori_Sloped_46.csv"
DEVICES = 20
BLOCK = 2048
REAL, FLOAT32 = 0, 1


def read_fire():
    with FIRE.open(newline="") as file:
        names, *rows = [row[1:] for row in csv.reader(file)]
    return names, [[float(text) for text in row] for row in rows]


def read_solar():
    """Its numeric columns."""
    lines = (RECORDINGS / "solar-20170715.csv").read_text(encoding="latin-1").splitlines()[1:]
    columns = [column for column in zip(*(line.split("\t") for line in lines))
               if all(re.fullmatch(r"-?\d+(,\d+)?", text) for text in column)]
    return [[float(text.replace(",", ".")) for text in row] for row in zip(*columns)]


def as_float32(value):
    return struct.unpack("f", struct.pack("f", value))[0]


def data_sets(fire):
    """(name, kind, rows)"""
    chance = random.Random(1)

    def each(change):
        return [[change(value, column) for column, value in enumerate(row)] for row in fire]

    def noisy(value):
        return value + chance.gauss(0, 0.01)

    def counts(value):
        return round(value / 0.0732 + chance.gauss(0, 0.5))

    yield "fire test, hundredths", REAL, fire
    yield "solar plant", REAL, read_solar()
    yield "0 to 4 decimals, by channel", REAL, each(lambda v, c: round(noisy(v), c % 5))
    yield "4 significant digits", REAL, each(lambda v, c: float(f"{noisy(v) / 3:.4g}"))
    yield "1 to 3 decimals, at random", REAL, each(
        lambda v, c: round(noisy(v), chance.randint(1, 3)))
    yield "float32 of hundredths", FLOAT32, each(lambda v, c: as_float32(v))
    yield "float32, noisy", FLOAT32, each(lambda v, c: as_float32(noisy(v)))
    yield "doubles, noisy", REAL, each(lambda v, c: noisy(v))
    yield "coarse steps, in hundredths", REAL, each(lambda v, c: round(counts(v) * 0.0732, 2))
    yield "coarse steps through a law", REAL, each(lambda v, c: 500 * math.log1p(counts(v) / 7e3))


def plain_deltas(column):
    """Of the digits if the values are short decimals, else of their bits; as varints."""
    places = next((places for places in range(7)
                   if all(round(value, places) == value for value in column)), None)
    numbers = [struct.unpack("q", struct.pack("d", value))[0] if places is None
               else round(value * 10 ** places) for value in column]
    out = bytearray()
    for before, after in zip([0] + numbers, numbers):
        rest = 2 * (after - before) if after >= before else 2 * (before - after) - 1
        while rest > 127:
            out.append(rest & 127 | 128)
            rest >>= 7
        out.append(rest)
    return out


def zstd_bytes(rows):
    """For blocks of the archive's length, with neither times nor any container."""
    blocks = (b"".join(plain_deltas(column) for column in zip(*rows[at:at + BLOCK]))
              for at in range(0, len(rows), BLOCK))
    return sum(len(subprocess.run(["zstd", "-19", "--no-check"], input=block, check=True,
                                  capture_output=True).stdout) for block in blocks)


def measure(site):
    """Bytes a value with all files counted, and in the blocks alone. Empties the data folder."""
    (info,) = site.json("archive", "info")
    values, in_blocks = (sum(device[field] for device in info["devices"].values())
                         for field in ("values", "bytes"))
    in_files = sum(path.stat().st_size for path in site.data.rglob("*") if path.is_file())
    shutil.rmtree(site.data)
    return f"{in_files / values:9.3f} {in_blocks / values:7.3f}"


def store_live(site, kind, rows):
    site.data.mkdir()
    site.run(BUILD / "tests/bench/store_batches", site.data, DEVICES, len(rows[0]), kind,
             stdin=b"".join(struct.pack(f"{len(row)}d", *row) for row in rows), timeout=300)


def store_by_replay(site, names):
    channels = ", ".join(f"{name}: {{holding: {2 * place}, type: float32}}"
                         for place, name in enumerate(names))
    site.define("heads: {rack: {protocol: modbus-tcp, host: 127.0.0.1}}\ndevices:\n" + "".join(
        f"  fire{number}: {{head: rack, period: 1s, channels: {{{channels}}}}}\n"
        for number in range(DEVICES)))
    for number in range(DEVICES):
        site.ctl("replay", f"fire{number}", FIRE, "--store")


def main():
    if not FIRE.exists():
        print("skipped: no reference data; set FRONTAL_REFERENCE_DATA to its folder")
        return
    names, fire = read_fire()
    site = Site()
    try:
        print(f"{f'Bytes a value, {DEVICES} devices':32}all files  blocks  zstd -19 on deltas")
        store_by_replay(site, names)
        print(f"{'fire test, by replay --store':32}{measure(site)}")
        for name, kind, rows in data_sets(fire):
            store_live(site, kind, rows)
            rival = f"{zstd_bytes(rows) / len(rows) / len(rows[0]):7.3f}" \
                if shutil.which("zstd") else "no zstd"
            print(f"{name:32}{measure(site)} {rival}", flush=True)
    finally:
        site.close()


if __name__ == "__main__":
    main()
