"""Measures export: its speed beside sqlite3 -csv, its memory, and one hour of a long archive."""

import argparse
import collections
import csv
import pathlib
import sqlite3
import subprocess
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))

from harness import BUILD, Site  # noqa: E402
from written_archive import fill  # noqa: E402

CHANNELS = 70
DAY = 86400

Cost = collections.namedtuple("Cost", "seconds megabytes")


def measure(command, runs):
    """The best time and the worst peak. GNU time is a parent too small to show in the peak."""
    costs = []
    for _ in range(runs):
        start = time.perf_counter()
        result = subprocess.run(["/usr/bin/time", "-f", "%M", *command], check=True,
                                stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        costs.append(Cost(time.perf_counter() - start, int(result.stderr) * 1024 / 1e6))
    return Cost(min(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def export(site, *arguments):
    return [BUILD / "bin" / "frontalctl", "export", "oven", "--data", site.data, *arguments]


def load_table(command, path):
    """A plain table of the same rows, with each time as ready text and each value as a real."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as source:
        rows = csv.reader(source.stdout)
        names = next(rows)[1:]
        table = sqlite3.connect(path)
        table.execute(f"CREATE TABLE oven (time TEXT, {' REAL, '.join(names)} REAL)")
        table.executemany(f"INSERT INTO oven VALUES (?{', ?' * len(names)})", rows)
        table.commit()
        table.close()


def report(short, long, days, runs):
    day = export(short, "--to", "2026-01-02")
    load_table(day, short.folder / "plain.db")
    ours = measure(day, runs)
    theirs = measure(["sqlite3", "-csv", short.folder / "plain.db", "SELECT * FROM oven"], runs)
    print(f"One day as CSV: {ours.seconds:.3f} s, sqlite3 -csv {theirs.seconds:.3f} s: "
          f"{theirs.seconds / ours.seconds:.1f} times as fast (target 3)")

    for name, command in [(f"{days} days as CSV", export(long)),
                          (f"{days} days by the minute", export(long, "--every", "1min")),
                          ("6 hours as xlsx",
                           export(long, "--format", "xlsx", "--to", "2026-01-01T06:00"))]:
        cost = measure(command, 1)
        print(f"{name}: {cost.seconds:.2f} s, peak {cost.megabytes:.1f} MB (target under 32)")

    for site, last in (short, 2), (long, days):
        date = f"2026-01-{last:02}"
        hour = export(site, "--from", f"{date}T12:00", "--to", f"{date}T13:00")
        print(f"One hour out of {last} days: {1000 * measure(hour, 5 * runs).seconds:.1f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=21, choices=range(1, 32), metavar="N")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    short, long = Site(), Site()
    try:
        print(f"One device, {CHANNELS} channels, one vector a second")
        fill(short, CHANNELS, 2 * DAY)
        fill(long, CHANNELS, options.days * DAY)
        report(short, long, options.days, options.runs)
    finally:
        short.close()
        long.close()


if __name__ == "__main__":
    main()
