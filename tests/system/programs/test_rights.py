"""With real Unix users: the frontal's own and root act, its group reads, others get nothing."""

import os
import pathlib
import stat

import pytest

from harness import wait_for
from small_plant import start_plant

pytestmark = pytest.mark.root

ACTIONS = (["stop", "furnace"], ["start", "pump"], ["shutdown"])


@pytest.fixture
def owner(site):
    """The user of a running frontal, whose furnace is archived and whose pump is stopped."""
    user = site.new_user()
    start_plant(site, user=user)
    site.ctl("stop", "pump")
    wait_for(lambda: site.export("furnace", status=None))
    return user


def states(site):
    return [device["state"] for device in site.status()["devices"].values()]


@pytest.mark.parametrize("who", ["owner", "root"])
def test_the_frontals_user_and_root_may_act(site, owner, who):
    user = owner if who == "owner" else None
    site.ctl("stop", "furnace", user=user)
    site.ctl("start", "pump", user=user)
    assert states(site) == ["stopped", "running"]
    site.ctl("shutdown", user=user)
    assert site.frontal.wait() == 0

    # The journal names the user that the kernel vouches for.
    assert (str(owner.uid) if user else "root") in site.ctl("events", "furnace").stdout


def test_a_member_of_its_group_may_read_and_not_act(site, owner):
    member = {"user": site.new_user(owner.gid), "env": {"USER": "root", "LOGNAME": "root"}}
    assert site.status(**member)["devices"]["furnace"]["state"] == "running"
    assert site.get("furnace.t1", **member)["furnace.t1"]["value"] == 26.15
    assert len(site.json("watch", "furnace", "--count", 3, **member)) == 3
    assert site.json("events", **member)
    assert site.export("furnace", **member)[0]["t1"] == "26.15"
    site.terminal(**member).wait_text("furnace")

    for action in ACTIONS:
        assert "root" in site.ctl(*action, status=1, **member).stderr
    assert states(site) == ["running", "stopped"]


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_member_who_cannot_write_exports_after_the_end(site, owner, ending):
    getattr(site.frontal, ending)()
    member = site.new_user(owner.gid)
    assert site.run("find", site.data, "-type", "f", "-writable", user=member).stdout == ""
    rows = site.export("furnace", user=member)
    assert site.json("events", user=member)
    assert rows and rows == site.export("furnace")


def test_reading_as_root_does_not_lock_the_frontal_out_of_its_files(site, owner):
    site.frontal.stop()
    count = len(site.export("furnace"))
    site.ctl("events")
    site.start(user=owner)
    wait_for(lambda: len(site.export("furnace")) > count)


def test_a_stranger_gets_nothing(site, owner):
    stranger = site.new_user()
    for words in (["status"], ["get", "furnace"], ["watch", "furnace"], ["events"],
                  ["export", "furnace"], *ACTIONS):
        refused = site.ctl(*words, user=stranger, status=1)
        assert refused.stdout == "", words
        assert "permission" in refused.stderr.lower() or "group" in refused.stderr, words
    assert states(site) == ["running", "stopped"]


def test_nothing_is_open_to_everyone_and_only_the_frontal_writes_shared_memory(site, owner):
    client = site.watch("furnace", user=site.new_user(owner.gid))
    client.wait_objects(1)
    memory = pathlib.Path(f"/dev/shm/frontal.{site.instance}")
    queues = [link for link in pathlib.Path(f"/proc/{site.frontal.pid}/fd").iterdir()
              if link.exists() and os.readlink(link).startswith("/frontal")]
    assert len(queues) >= 2

    for path in [memory, site.data, *site.data.rglob("*"), *queues]:
        assert path.stat().st_mode & stat.S_IRWXO == 0, path
        assert path.stat().st_gid == owner.gid, path
    assert stat.S_IMODE(memory.stat().st_mode) == 0o640
