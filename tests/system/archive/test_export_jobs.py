"""frontalctl export --since-last: the files together hold each vector once."""

import itertools
import os
import tempfile

import pytest

from harness import BUILD, wait_for
from written_archive import SIGNED, lines
from written_archive import archive_fixture  # noqa: F401


class Job:
    """Vectors carry their own count. Whatever is delivered is moved away, as to another machine."""

    def __init__(self, site, archive):
        self.site, self.archive = site, archive
        self.out = site.folder / "out"
        self.out.mkdir()
        self.added, self.received = 0, []
        self.command = ["frontalctl", "export", "oven", "--since-last", "nightly",
                        "--output", self.out / "oven.csv"]
        archive.declare(n=SIGNED)

    def add(self, count=2, step=0):
        for _ in range(count):
            self.archive.add(self.added + step, self.added)
            self.added += 1

    def run(self, *arguments, **options):
        return self.site.run(*self.command, *arguments, **options)

    def run_with_mishap(self, mishap, *arguments):
        """Returns None if the run ended before the mishap was due."""
        sanitizer = self.site.environment()["ASAN_OPTIONS"]
        env = {"LD_PRELOAD": BUILD / "tests/system/preload/mishap.so", **mishap,
               "ASAN_OPTIONS": sanitizer + ":verify_asan_link_order=0"}
        result = self.run(*arguments, env=env, status=None)
        return result if "mishap" in result.stderr else None

    def collect(self):
        for path in sorted(self.out.glob("[!.]*")):
            header, *rows, end = path.read_text().split("\n")
            assert header == "time,n" and rows and end == ""
            self.received += [int(row.split(",")[1]) for row in rows]
            path.unlink()

    def check(self):
        self.collect()
        assert sorted(self.received) == list(range(self.added))
        assert os.listdir(self.out) == []


@pytest.fixture
def job(site, archive):
    return Job(site, archive)


def test_each_run_is_silent_and_overwrites_nothing(site, job):
    job.run()
    assert os.listdir(job.out) == []
    for count in 2, 0, 3:
        job.add(count)
        result = site.run("env", "-i", BUILD / "bin" / "frontalctl", *job.command[1:],
                          "--data", site.data)
        assert result.stdout == result.stderr == ""
    assert sorted(os.listdir(job.out)) == ["oven.csv", "oven_002.csv"]
    job.check()


def test_steps_of_the_clock_lose_and_repeat_nothing(job):
    for steps in [0], [-3600], [3600, 0], [0]:
        for step in steps:
            job.add(step=step)
        job.run()
        job.check()


def test_overlapping_runs_share_nothing(site, job):
    runs = []
    for _ in range(12):
        job.add(20)
        runs += [site.spawn(job.command) for _ in range(2)]
    for run in runs:
        run.wait()
        assert (run.returncode, run.stderr) == (0, "")
    job.check()


@pytest.mark.parametrize("kind, place", [
    ("MISHAP_KILL", "local"), ("MISHAP_KILL", "network"), ("MISHAP_FAIL", "other disk")])
def test_a_mishap_at_any_point(site, job, kind, place):
    mishap = {"MISHAP_NETWORK": 1} if place == "network" else {}
    disk = site.folder if place == "local" else "/dev/shm"
    with tempfile.TemporaryDirectory(dir=disk) as cursors:
        for point in itertools.count(1):
            # The second run meets its mishap while it clears up after the first.
            job.add()
            struck = job.run_with_mishap({kind: point, **mishap}, "--cursors", cursors)
            job.collect()
            job.add()
            job.run_with_mishap({kind: point % 7 + 1, **mishap}, "--cursors", cursors)
            job.collect()
            job.run_with_mishap(mishap, "--cursors", cursors)
            job.check()
            if not struck:
                break
    assert point > 15


def test_a_staged_file_outlasts_the_folder_that_it_was_meant_for(site, job):
    job.add()
    staged = site.data / "cursors/nightly/oven.staged"
    cursor = staged.with_suffix(".cursor")
    for point in itertools.count(1):
        assert job.run_with_mishap({"MISHAP_KILL": point})
        if cursor.exists():
            break
    assert staged.exists()
    job.out.rmdir()
    assert "out/oven.csv: No such file" in job.run(status=1).stderr
    job.out = site.folder / "other"
    job.out.mkdir()
    job.run("--output", job.out / "oven.csv")
    job.check()


def test_on_stdout_the_cursor_moves_after_a_complete_write_only(site, job):
    job.add()
    site.run("sh", "-c", '"$0" export oven --since-last a > /dev/full',
             BUILD / "bin" / "frontalctl", status=1)
    assert lines(site, "--since-last", "a") == lines(site)
    assert lines(site, "--since-last", "a") == ["time,n"]
    assert lines(site, "--since-last", "b") == lines(site)


def test_each_device_has_its_cursor(site, job):
    job.add()
    job.archive.declare("pump", n=SIGNED)
    for n in 0, 1:
        job.archive.add(n, n)
        site.ctl("export", "--all", "--since-last", "a", "--output", job.out / "{device}.csv")
    assert {path.name: path.read_text().count("\n") - 1 for path in job.out.iterdir()} \
        == {"oven.csv": 2, "pump.csv": 1, "pump_002.csv": 1}


def test_a_damaged_block_is_reported_and_does_not_stop_the_job(job):
    job.add(3)
    job.archive.sql.execute("UPDATE blocks SET checksum = checksum + 1 WHERE id = 2")
    assert "damaged" in job.run(status=1).stderr
    job.add(1)
    job.run()
    job.collect()
    assert job.received == [0, 2, 3]


def test_a_damaged_cursor_or_a_restored_archive_is_refused(site, job):
    job.add(3)
    job.run()
    job.archive.sql.execute("DELETE FROM blocks WHERE id = 3")
    assert "restored" in job.run(status=1).stderr
    job.archive.seqs[1] = 2
    job.add(2, step=100)
    assert "restored" in job.run(status=1).stderr

    cursor = site.data / "cursors/nightly/oven.cursor"
    cursor.write_bytes(cursor.read_bytes().replace(b"\x003\x00", b"\x004\x00"))
    assert "oven.cursor is damaged" in job.run(status=1).stderr
    assert os.listdir(job.out) == ["oven.csv"]


@pytest.mark.root
def test_a_user_who_may_only_read_the_archive_has_jobs_of_their_own(site, job):
    job.add()
    site.data.chmod(0o755)
    lines(site, "--since-last", "roots")
    reader = site.new_user()
    (site.data / "archive.db").chmod(0o644)
    job.out.chmod(0o777)
    job.run(user=reader, env={"HOME": None})
    job.check()
    assert "another user" in job.run("--since-last", "roots", user=reader, status=1).stderr


def define_oven(site):
    head = site.modbus_tcp()
    site.define(f"""
        heads:
          head: {{{head.head}}}
        devices:
          oven: {{head: head, period: 20ms, channels: {{n: {{holding: 0}}}}}}
        """)


@pytest.mark.root
def test_a_member_of_the_frontals_group_needs_no_setting_up_after_a_clean_stop(site):
    define_oven(site)
    owner = site.new_user()
    site.start(user=owner)
    site.wait_vectors("oven", 3)
    site.frontal.stop()
    reader = site.new_user(owner.gid)
    assert lines(site, "--since-last", "a", user=reader) == lines(site)
    assert lines(site, "--since-last", "a", user=reader) == ["time,n"]


def test_a_job_beside_a_running_frontal_and_over_its_death(site):
    define_oven(site)
    arguments = ["export", "oven", "--since-last", "a", "--output", "%H%M%S.jsonl"]

    def exported():
        site.ctl(*arguments, status=None)
        return sorted(line for path in site.folder.glob("*.jsonl")
                      for line in path.read_text().splitlines())

    for _ in range(2):
        site.start()
        for _ in range(2):
            before = len(exported())
            wait_for(lambda: len(exported()) > before, "new vectors")
        site.frontal.kill()
    assert exported() == sorted(lines(site, "--json"))
