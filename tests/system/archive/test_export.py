"""frontalctl export: columns, ranges, intervals, text formats and files."""

import contextlib
import json
import math
import os
import sqlite3
import struct
import subprocess

import pytest

from harness import BUILD, PROJECT
from written_archive import FLOAT, REAL, SIGNED, SUSPECT, TEXT, UNSIGNED, fill, lines
from written_archive import archive_fixture  # noqa: F401


@pytest.fixture
def three_rows(archive):
    archive.declare(core=REAL, wall=REAL)
    archive.add(0, 26.15, 20.0)
    archive.add(1, None, 20.5)
    archive.add(2, 26.2, 21.0, mark=SUSPECT)
    return archive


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
    ([], 2, "either one DEVICE or --all"),
    (["oven", "--all", "--output", "{device}"], 2, "either one DEVICE or --all"),
    (["--all"], 2, "--all needs --output"),
    (["--all", "--output", "x.csv"], 2, "put {device} in --output"),
    (["--all", "--channels", "core"], 2, "--all does not go with --channels"),
    (["oven", "--since-last", "a", "--to", "today"], 2, "--since-last does not go with --to"),
    (["oven", "--since-last", "a", "--every", "1h"], 2, "does not go with --every"),
    (["oven", "--since-last", "../a"], 2, "is not a name"),
    (["oven", "--every", "1h", "--quality"], 2, "--every does not go with --quality"),
    (["oven", "--every", "0s"], 2, "--every: '0s'"),
    (["oven", "--stat", "max"], 2, "--stat needs --every"),
    (["oven", "--every", "1h", "--stat", "mean,median"], 2, "--stat: 'mean,median'"),
    (["oven", "--timezone", "Paris"], 2, "'Paris' is not a time zone"),
    (["oven", "--format", "ods"], 2, "--format: 'ods'"),
    (["oven", "--format", "csv", "--json"], 2, "--json does not go with --format csv"),
    (["oven", "--format", "jsonl", "--decimal", ","], 2, "--decimal is for CSV"),
    (["oven", "--separator", ",", "--decimal", ","], 2, "cannot both be a comma"),
    (["oven", "--separator", "1"], 2, "--separator: '1'"),
    (["oven", "--output", "a%Q"], 2, "'%Q' is not a field"),
    (["oven", "--output", "a%"], 2, "'%' is not a field"),
    (["oven", "--output", "missing/a.csv"], 1, "missing/a.csv: No such file"),
    (["oven", "--output", "config"], 1, "not a regular file"),
    (["oven", "--output", "var/data/archive.db"], 1, "are the archive's"),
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


def test_separator_and_decimal_mark_leave_times_and_text_alone(site, archive):
    archive.declare(core=REAL, tag=TEXT)
    archive.add(0.5, -26.15, b"1.5|a")
    assert lines(site, "--decimal", ",") == [
        "time;core;tag", '2026-01-01T00:00:00.500Z;-26,15;"1.5|a"']
    assert lines(site, "--separator", "tab", "--channels", "core", "--quality") == [
        "time\tcore\tcore.quality", "2026-01-01T00:00:00.500Z\t-26.15\tgood"]


def test_intervals_are_made_of_good_values(site, archive):
    archive.declare(core=REAL)
    for second, value in (10, 1.0), (20, 4.0), (30, None), (59.999, 2.5), (60, None), (200, 7.0):
        archive.add(second, value)
    archive.add(201, 99.0, mark=SUSPECT)
    assert lines(site, "--every", "1min", "--stat", "last,mean,min,max") == [
        "time,core.last,core.mean,core.min,core.max", "2026-01-01T00:00:00.000Z,2.5,2.5,1,4",
        "2026-01-01T00:01:00.000Z,,,,", "2026-01-01T00:03:00.000Z,7,7,7,7"]
    assert lines(site, "--every", "1d") == ["time,core", "2026-01-01T00:00:00.000Z,3.625"]
    assert [row["values"] for row in site.json("export", "oven", "--every", "1min")] \
        == [{"core": 2.5}, {"core": None}, {"core": 7}]


def test_intervals_keep_each_kind_exact_over_a_change_of_channels(site, archive):
    archive.declare(u=UNSIGNED, tag=TEXT, x=SIGNED)
    archive.add(0, 2**64 - 1, b"first", 3)
    archive.add(1, 2**64 - 2, b"second", 5)
    archive.declare(x=REAL, f=FLOAT)
    archive.add(2, 2.5, struct.unpack("f", struct.pack("f", 230.1))[0])
    (row,) = site.export("oven", "--every", "1h", "--stat", "mean,min,max,last")
    assert [row[name] for name in ("u.min", "u.max", "tag.last", "tag.mean", "f.mean")] \
        == [str(2**64 - 2), str(2**64 - 1), "second", "", "230.1"]
    assert [row[f"x.{name}"] for name in ("mean", "min", "max")] == ["3.5", "2.5", "5"]


def test_output_has_fields_and_replaces_an_older_file(site, three_rows):
    arguments = ["--from", "2025-12-31T23:30Z", "--timezone", "Europe/Paris"]
    path = site.folder / "2026/01/oven-001-0030+0100%.csv"
    for _ in range(2):
        result = site.ctl("export", "oven", *arguments,
                          "--output", "%Y/%m/{device}-%j-%H%M%z%%.csv")
        assert result.stdout == result.stderr == ""
        assert path.read_text().splitlines() == lines(site, *arguments)
        path.write_text("older")
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("name", ["oven.csv", "oven.xlsx"])
def test_a_failed_write_leaves_the_older_file(site, name):
    fill(site, 10, 5000)
    path = site.folder / "out" / name
    path.parent.mkdir()
    path.write_text("older")
    result = site.ctl("export", "oven", "--output", path, limits=["--fsize=100000"], status=1)
    assert "File too large" in result.stderr
    assert os.listdir(path.parent) == [name] and path.read_text() == "older"


def test_all_writes_each_device_and_goes_on_after_a_failure(site, three_rows):
    three_rows.declare("pump", flow=SIGNED)
    three_rows.add(0, 7)
    (site.folder / "oven.jsonl").mkdir()
    result = site.ctl("export", "--all", "--output", "{device}.jsonl", status=1)
    assert "oven.jsonl" in result.stderr and "1 of 2 devices" in result.stderr
    assert json.loads((site.folder / "pump.jsonl").read_text())["values"] == {"flow": 7}

    site.ctl("export", "--all", "--output", "{device}.txt", "--format", "jsonl")
    assert (site.folder / "oven.txt").read_text().splitlines() == lines(site, "--json")


def test_a_long_export_shows_progress_on_a_terminal_only(site):
    fill(site, 10, 20000)
    # The reader takes a little at a time until progress has been shown, so the export is long.
    script = """
import os, pty, select, subprocess, sys
near, far = pty.openpty()
export = subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, stderr=far)
while not select.select([near], [], [], 0.1)[0] and export.stdout.read(65536):
    pass
export.communicate()
os.close(far)
sys.stdout.buffer.write(os.read(near, 4096))
"""
    shown = site.run("/usr/bin/python3", "-c", script, BUILD / "bin" / "frontalctl",
                     "export", "oven")
    assert "oven: " in shown.stdout and "%, " in shown.stdout
    assert site.ctl("export", "oven").stderr == ""


def test_the_cron_example_runs_silently_with_no_environment(site, archive):
    archive.declare("furnace", core=REAL)
    archive.add(0, 26.15)
    entries = [line.split(None, 6)[6]
               for line in (PROJECT / "conf/cron/frontal-export").read_text().splitlines()
               if line[:1].isdigit()]
    for entry in entries:
        assert entry.count("%") == entry.count("\\%")
        command = entry.replace("\\%", "%").replace("/srv/exports", str(site.folder))
        result = site.run("env", "-i", f"PATH={BUILD}/bin", "/bin/sh", "-c",
                          f"{command} --data {site.data}")
        assert result.stdout == result.stderr == ""
    (hourly,) = site.folder.glob("furnace/*/*.csv")
    assert hourly.read_text() == "time,core\n2026-01-01T00:00:00.000Z,26.15\n"
    assert len(list(site.folder.glob("furnace-*.xlsx"))) == 1


def test_blocks_purged_during_an_export_are_not_damage(site):
    fill(site, 10, 40000)
    with subprocess.Popen([BUILD / "bin" / "frontalctl", "export", "oven"], env=site.environment(),
                          stdout=subprocess.PIPE, text=True) as export:
        export.stdout.readline()
        with contextlib.closing(sqlite3.connect(site.data / "archive.db")) as sql, sql:
            sql.execute("DELETE FROM blocks WHERE id < (SELECT max(id) FROM blocks)")
        rows = export.stdout.read().splitlines()
    assert export.returncode == 0
    assert len(rows) < 40000 and rows[-1] == lines(site)[-1]
