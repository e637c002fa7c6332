"""frontalctl archive, retention's keys, and the history after a restart."""

import contextlib
import os
import re
import sqlite3

import pytest

from archive_support import events, holding, wait_event
from harness import BUILD, wait_for
from small_plant import define_plant, start_plant


def history(site, device):
    """(seq, time, first channel) of each vector in the ring."""
    printed = site.run(BUILD / "tests/system/tools/history", site.instance, device)
    return [tuple(line.split(" ")) for line in printed.lines()]


def flip_byte_of(site, table, device):
    """Flips a byte in the device's first row of the table."""
    path = site.data / "archive.db"
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        data, count = db.execute(f"SELECT data, count FROM {table} JOIN devices"
                                 f" ON device = devices.id WHERE name = ?", [device]).fetchone()
    content = bytearray(path.read_bytes())
    content[content.index(data) + len(data) // 2] ^= 0xFF
    path.write_bytes(content)
    return count


def run_a_while(site):
    site.start()
    site.wait_vectors("furnace", 4)
    assert site.frontal.stop() == 0


def test_history_survives_a_restart_and_is_never_current(site):
    server = define_plant(site)
    run_a_while(site)
    rows = site.export("furnace")

    site.define(f"""
        heads:
          rack: {{{server.head}}}
        devices:
          furnace: {{head: rack, period: 50ms, autostart: false, history: 3, channels: {{
            scans: {{holding: 1}}, added: {{holding: 2}}}}}}
        """)
    site.start()
    assert history(site, "furnace") == [(str(seq), row["time"], row["scans"])
                                        for seq, row in enumerate(rows, start=1)][-3:]
    assert site.vectors("furnace") == 0
    current = site.get("furnace.scans")["furnace.scans"]
    assert (current["quality"], current["value"]) == ("bad", None)

    watch = site.watch("furnace")
    site.ctl("start", "furnace")
    vector = watch.wait_objects(1)[0]
    assert vector["seq"] > len(rows) and not vector.get("missed")


def test_numbers_that_were_not_archived_are_not_used_again(site):
    start_plant(site, furnace="archive: 1d")
    site.wait_vectors("furnace", 4)
    published = site.vectors("furnace")
    assert site.frontal.stop() == 0
    last = holding(site, "furnace")["last_seq"]
    assert last >= published > holding(site, "furnace")["vectors"]

    site.start()
    site.wait_vectors("furnace", 1)
    numbers = [int(vector[0]) for vector in history(site, "furnace")]
    assert numbers[0] == 1 and last + 1 in numbers and 3 not in numbers


def test_verify_finds_a_flipped_byte_which_costs_one_block(site):
    define_plant(site)
    run_a_while(site)
    run_a_while(site)
    furnace, pump = site.export("furnace"), site.export("pump")
    assert "no damage" in site.ctl("archive", "verify").stdout

    lost = flip_byte_of(site, "blocks", "furnace")
    (verdict,) = site.json("archive", "verify", status=1)
    (fault,) = verdict["faults"]
    assert (fault["device"], fault["from"], fault["to"]) == \
        ("furnace", furnace[0]["time"], furnace[lost - 1]["time"])
    assert not verdict["ok"] and verdict["vectors"] == len(furnace) + len(pump) - lost
    assert site.export("furnace", status=1) == furnace[lost:] != []
    assert site.export("pump") == pump

    assert "is damaged" in site.ctl("archive", "backup", "copy", status=1).stdout
    assert site.export("pump", "--data", "copy") == pump


def test_damage_is_an_event_and_no_trouble_of_the_disk(site):
    start_plant(site)
    wait_for(lambda: holding(site, "furnace")["vectors"], "a stored vector")
    site.frontal.kill()
    flip_byte_of(site, "recent", "furnace")
    site.define("frontal: {retention: {age: 10s}}", "packs_every_second.yaml")
    site.start()
    assert "'furnace' is damaged" in wait_event(site, "archive_damage", 2)["text"]
    assert not events(site, "archive_trouble")


def test_a_reader_inspects_and_backs_up_a_running_frontal(site):
    start_plant(site)
    site.ctl("stop", "pump")
    reader = site.new_user(os.getgid()) if os.geteuid() == 0 else None
    target = site.data.parent / "backup"
    before = site.export("furnace")

    assert re.search(r"^pump +\d+ +[\d.]+ k?B +20", site.ctl("archive", "info", user=reader).stdout,
                     re.MULTILINE)
    assert site.json("archive", "verify", user=reader)[0]["ok"]
    assert site.json("archive", "backup", f"{target}/", user=reader)[0]["vectors"] > len(before)
    assert sorted(site.data.parent.iterdir()) == [target, site.data]
    assert site.frontal.stop() == 0
    assert site.json("archive", "verify", user=reader)[0]["ok"]

    assert site.export("furnace", "--data", target)[:len(before)] == before
    assert "pump stopped" in site.ctl("events", "--data", target).stdout
    site.start("--data", target)
    assert site.status()["devices"]["pump"]["state"] == "stopped"


def test_a_backup_that_fails_leaves_nothing(site):
    define_plant(site)
    run_a_while(site)
    place = site.folder / "backups"
    place.mkdir()
    failed = site.run("sh", "-c", 'trap "" XFSZ; exec "$@"', "-", BUILD / "bin/frontalctl",
                      "archive", "backup", place / "new", limits=["--fsize=20000"], status=1)
    assert "File too large" in failed.stderr and not list(place.iterdir())
    assert "never overwrites" in site.ctl("archive", "backup", site.data, status=1).stderr
    assert "No such file" in site.ctl("archive", "backup", place / "a/b", status=1).stderr


def test_wrong_usage_is_named(site):
    assert "did you mean 'verify'?" in site.ctl("archive", "verfy", status=2).stderr
    assert "NEW_FOLDER" in site.ctl("archive", "backup", status=2).stderr
    for action in (["info"], ["verify"], ["backup", "copy"]):
        assert "no archive in" in site.ctl("archive", *action, status=1).stderr


@pytest.mark.parametrize("retention, words", [
    ("{size: 500}", "with its unit"), ("{size: 10kB}", "1MB at least"), ("{age: 30}", "'age'"),
    ("{low_space: [1GB]}", "is a list"), ("{sise: 1GB}", "did you mean 'size'?"),
    ("30", "with a unit")])
def test_a_wrong_retention_is_refused(site, retention, words):
    define_plant(site)
    site.define(f"frontal: {{retention: {retention}}}", "retention.yaml")
    said = site.ctl("check", status=1).stderr
    assert "retention.yaml:1:" in said and words in said
