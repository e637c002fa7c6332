"""What the tests of the archive share."""

import struct

from harness import BUILD, wait_for
from small_plant import steps


class Troubles:
    """Steps the wall clock, or stalls the disk, of the programs that run with `env`."""

    def __init__(self, site):
        self._path = site.folder / "troubles"
        self._path.write_bytes(bytes(16))
        sanitizer = site.environment()["ASAN_OPTIONS"] + ":verify_asan_link_order=0"
        self.env = {"LD_PRELOAD": BUILD / "tests/system/preload/troubles.so",
                    "TROUBLES": self._path, "ASAN_OPTIONS": sanitizer}

    def shift_clock(self, seconds):
        self._put(0, seconds)

    def stall(self, stalled=True):
        self._put(8, stalled)

    def _put(self, offset, number):
        with self._path.open("r+b") as file:
            file.seek(offset)
            file.write(struct.pack("q", number))


def events(site, code):
    return [entry for entry in site.json("events") if entry["code"] == code]


def wait_event(site, code, count=1):
    """Waits until the journal has `count` of them, and returns the last."""
    wait_for(lambda: len(events(site, code)) >= count, f"the event {code}")
    return events(site, code)[-1]


def wait_trouble(site, words):
    wait_for(lambda: words in (site.status()["archive"]["trouble"] or ""),
             lambda: f"{words!r} in {site.status()['archive']}")


def holding(site, device):
    return site.json("archive", "info")[0]["devices"][device]


def assert_every_scan_archived(site):
    """Stops the frontal of the small plant, whose furnace counts its scans."""
    status = site.status()
    assert status["archive"]["lost"] == 0
    assert status["devices"]["furnace"]["overruns"] == 0
    assert site.frontal.stop() == 0
    scans = sorted(int(row["scans"]) for row in site.export("furnace") if row["scans"])
    assert scans[0] == 1 and set(steps(scans)) == {1}
    assert holding(site, "furnace")["vectors"] == holding(site, "furnace")["last_seq"] \
        >= status["devices"]["furnace"]["vectors"]
