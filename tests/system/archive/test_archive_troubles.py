"""The archive under kills, a full disk, a stalled disk and a wall clock that steps."""

import contextlib
import errno
import os
import random
import signal
import sqlite3
import subprocess
import time

import pytest

from archive_support import (Troubles, assert_every_scan_archived, events, holding, wait_event,
                             wait_trouble)
from harness import wait_for
from small_plant import STEADY, define_plant, start_plant, steps, times

KILLS = int(os.environ.get("FRONTAL_KILLS", 3))


def count_blocks(site):
    address = f"file:{site.data}/archive.db?mode=ro"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
        return db.execute("SELECT count(*) FROM blocks").fetchone()[0]


def test_kills_at_random_moments_lose_nothing_that_was_stored(site):
    """With FRONTAL_KILLS, it also asserts that this is all but the last second."""
    # So many channels that a block fills, and is packed, several times a second.
    port = site.free_port()
    channels = ", ".join(f"c{address}: {{holding: {address}}}" for address in range(2000))
    site.define(f"""
        heads:
          rack: {{protocol: modbus-tcp, host: 127.0.0.1, port: {port}, timeout: 20s}}
        devices:
          wide: {{head: rack, period: 10ms, history: 100, channels: {{{channels}}}}}
        """)
    site.start_sim(ports=[port])
    chance = random.Random(5)
    before, last_seq, worst = [], 0, 0

    for kill in range(KILLS):
        site.start()
        watch = site.watch("wide")
        watch.wait_until(lambda: site.status()["archive"]["stored"] > 0, "a stored vector")
        time.sleep(chance.uniform(0, 1))
        stored = site.status()["archive"]["stored"]
        if kill % 3 == 2:  # into the packing of a clean stop
            site.frontal.signal(signal.SIGTERM)
            time.sleep(chance.uniform(0, 0.02))
        killed_at = time.time() * 1000
        site.frontal.kill()
        watch.stop()

        assert site.json("archive", "verify")[0]["ok"]
        rows = site.export("wide", "--channels", "c0,c1999")
        assert rows[:len(before)] == before and len(rows) >= len(before) + stored
        assert holding(site, "wide")["last_seq"] == len(rows) > last_seq
        for vector in watch.objects():
            if vector["seq"] <= len(rows):
                row = rows[vector["seq"] - 1]
                assert row["time"] == vector["time"]
                assert row["c1999"] == str(vector["values"]["c1999"])
            else:
                worst = max(worst, killed_at - times([vector])[0])
        before, last_seq = rows, len(rows)

    assert count_blocks(site) > 0
    print(f"the oldest vector lost was {worst:.0f} ms old; {count_blocks(site)} blocks")
    assert worst < 1000 or "FRONTAL_KILLS" not in os.environ


@pytest.fixture
def small_disk(site):
    site.data.mkdir()
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "none", site.data],
                           capture_output=True, text=True)
    if mount.returncode != 0:
        pytest.skip(f"cannot mount a tmpfs here: {mount.stderr.strip()}")
    yield site.data / "filler"
    subprocess.run(["umount", "--lazy", site.data], check=True)


def fill(filler):
    with filler.open("ab", buffering=0) as file, pytest.raises(OSError) as refusal:
        while True:
            file.write(bytes(1 << 16))
    assert refusal.value.errno == errno.ENOSPC


def test_a_full_disk_costs_no_scan_no_vector_and_no_event(site, small_disk):
    start_plant(site, STEADY)
    small_disk.write_bytes(bytes(os.statvfs(site.data).f_bavail * 4096 - 1_200_000))
    assert "free on the archive's disk" in wait_event(site, "low_space")["text"]
    assert not events(site, "archive_trouble")

    fill(small_disk)
    wait_trouble(site, "the disk is full")
    site.frontal.wait_stderr("archive_trouble")
    assert "the disk is full" in site.ctl("stop", "pump", status=1).stderr
    wait_for(lambda: site.status()["archive"]["waiting"] >= 6, "vectors in memory")

    small_disk.unlink()
    wait_event(site, "archive_back")
    wait_event(site, "space_back")
    assert len(events(site, "archive_trouble")) == len(events(site, "stop")) == 1
    assert site.status()["archive"]["trouble"] is None
    assert_every_scan_archived(site)
    assert set(steps(times(site.export("furnace")))) == {STEADY}
    site.start()
    assert site.status()["devices"]["pump"]["state"] == "stopped"


def test_the_frontal_starts_again_on_a_full_disk(site, small_disk):
    start_plant(site, STEADY)
    assert site.frontal.stop() == 0
    fill(small_disk)
    site.start()
    wait_trouble(site, "the disk is full")
    small_disk.unlink()
    wait_event(site, "archive_back")
    assert len(events(site, "frontal_start")) == 2
    assert site.frontal.stop() == 0
    assert holding(site, "furnace")["vectors"] == holding(site, "furnace")["last_seq"]


def test_a_stalled_disk_costs_no_scan_and_no_vector(site):
    troubles = Troubles(site)
    define_plant(site, STEADY, furnace="history: 2")
    site.start(env=troubles.env)
    troubles.stall()
    wait_trouble(site, "the disk does not respond")
    assert site.status()["archive"]["waiting"] >= 6
    assert site.get("furnace.t1")["furnace.t1"]["quality"] == "good"

    troubles.stall(False)
    wait_event(site, "archive_back")
    assert len(events(site, "archive_trouble")) == 1
    assert_every_scan_archived(site)


def test_a_stop_on_a_stalled_disk_says_what_is_lost(site):
    troubles = Troubles(site)
    define_plant(site)
    site.start(env=troubles.env)
    troubles.stall()
    site.wait_vectors("furnace", 10)
    assert site.frontal.stop() == 1
    assert "vectors could not be archived" in site.frontal.stderr
    assert site.json("archive", "verify")[0]["ok"]


def test_steps_of_the_wall_clock_keep_the_pace_and_every_row(site):
    troubles = Troubles(site)
    define_plant(site, STEADY)
    site.define("frontal: {retention: {age: 10min}}", "retention.yaml")
    site.start(env=troubles.env)
    watch = site.watch("furnace")
    began, first = time.monotonic(), site.vectors("furnace")
    for number, shift in enumerate([3600, 0, -3600, 0], start=1):
        site.wait_vectors("furnace", 2)
        troubles.shift_clock(shift)
        step = wait_event(site, "clock_step", number)["text"]
        assert ("forward" if number in (1, 4) else "back") in step
    site.wait_vectors("furnace", 2)

    # Each step may move the scans by less than a period, onto the new clock's grid.
    scans = site.vectors("furnace") - first
    assert abs(scans - (time.monotonic() - began) * 1000 / STEADY) < 6
    assert_every_scan_archived(site)
    published = times(watch.objects())
    hours = [round(step / 3_600_000) for step in steps(published) if step != STEADY]
    assert hours == [1, -1, -1, 1]
    exported = times(site.export("furnace"))
    assert exported == sorted(exported) and set(published) <= set(exported)


def test_age_purges_but_a_clock_set_years_ahead_does_not(site):
    troubles = Troubles(site)
    start_plant(site)
    assert site.frontal.stop() == 0
    old = site.export("furnace")

    troubles.shift_clock(10 * 365 * 86400)
    site.define("frontal: {retention: {age: 2s}}", "retention.yaml")
    began = time.monotonic()
    site.start(env=troubles.env)
    purge = wait_event(site, "archive_purge")
    assert time.monotonic() - began >= 2
    assert "frontal.retention.age" in purge["text"]
    rows = site.export("furnace")
    assert rows and not any(row in old for row in rows)
