"""frontalctl export in local time, over both changes of the clocks in Paris."""

import datetime
import zoneinfo

import pytest

from written_archive import SIGNED, START, lines
from written_archive import archive_fixture  # noqa: F401

PARIS = zoneinfo.ZoneInfo("Europe/Paris")
IN_PARIS = ["--timezone", "Europe/Paris"]
DAYS = pytest.mark.parametrize("day, next_day, hours", [
    ("2026-03-29", "2026-03-30", 23), ("2026-10-25", "2026-10-26", 25)])


def add_quarters(archive, day):
    """One vector every quarter of an hour around the day, numbered from its local midnight."""
    midnight = datetime.datetime.fromisoformat(day).replace(tzinfo=PARIS).timestamp()
    archive.declare(n=SIGNED)
    for n in range(-8, 110):
        archive.add(midnight - START + 900 * n, n)
    return midnight


def local(second):
    return datetime.datetime.fromtimestamp(second, PARIS).isoformat(timespec="milliseconds")


@DAYS
def test_a_day_has_each_of_its_vectors_with_its_offset(site, archive, day, next_day, hours):
    midnight = add_quarters(archive, day)
    assert lines(site, *IN_PARIS, "--from", day, "--to", next_day)[1:] \
        == [f"{local(midnight + 900 * n)},{n}" for n in range(4 * hours)]


@DAYS
def test_intervals_follow_the_local_clock(site, archive, day, next_day, hours):
    midnight = add_quarters(archive, day)

    def intervals(every):
        return lines(site, *IN_PARIS, "--from", day, "--to", next_day, "--every", every,
                     "--stat", "min,max")[1:]

    def expected(starts):
        return [f"{local(midnight + 3600 * start)},{4 * start},{4 * end - 1}"
                for start, end in zip(starts, [*starts[1:], hours])]

    assert intervals("1h") == expected(range(hours))
    assert intervals("6h") == expected([0, hours - 18, hours - 12, hours - 6])
    assert intervals("1d") == expected([0])


def test_skipped_and_repeated_times_are_named(site, archive):
    add_quarters(archive, "2026-10-25")
    skipped = site.ctl("export", "oven", *IN_PARIS, "--to", "2026-03-29T02:30", status=2)
    assert "does not exist in Europe/Paris" in skipped.stderr
    repeated = site.ctl("export", "oven", *IN_PARIS, "--from", "2026-10-25T02:30", status=2)
    assert "is ambiguous in Europe/Paris" in repeated.stderr
    for time, n in ("2026-10-25T02:30:00.000+02:00", 10), ("2026-10-25T02:30:00.000+01:00", 14):
        assert time in repeated.stderr
        assert lines(site, *IN_PARIS, "--from", time)[1] == f"{time},{n}"


@pytest.mark.parametrize("arguments", [[], IN_PARIS, [*IN_PARIS, "--every", "1d", "--json"]])
def test_the_environment_changes_no_byte_and_no_name(site, archive, arguments):
    add_quarters(archive, "2026-10-25")
    for zone in "UTC", "right/Asia/Tokyo", "America/St_Johns":
        site.ctl("export", "oven", *arguments, "--from", "2026-10-25", "--output", "%F%T%b%s.csv",
                 env={"TZ": zone, "TZDIR": "/nowhere" if zone == "UTC" else None,
                      "LC_ALL": "fr_FR.UTF-8"})
        (path,) = site.folder.glob("2026-10-2500:00:00Oct*.csv")
        assert path.read_text().splitlines() == lines(site, *arguments, "--from", "2026-10-25")
