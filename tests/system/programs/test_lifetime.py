"""How the frontal ends, cleanly or not, and what the next one and its clients find."""

import os
import re
import signal
import time

import pytest

from harness import wait_for
from small_plant import define_plant, start_plant, steps, times


def assert_archived(site, vectors):
    """The export holds each of these vectors of the furnace, and no instant twice."""
    rows = site.export("furnace")
    assert min(steps(times(rows))) > 0
    stored = dict(zip(times(rows), ((row["t1"], int(row["scans"])) for row in rows)))
    assert vectors
    assert [stored.get(instant) for instant in times(vectors)] \
        == [("26.15", vector["values"]["scans"]) for vector in vectors]


def test_after_kill_9_the_frontal_restarts_and_an_open_console_attaches_again(site):
    server = start_plant(site)
    console = site.terminal()
    console.wait_text("furnace")
    console.keys("Enter")
    console.wait_text("26.15")

    for hundredths in (3141, 2718):
        site.frontal.kill()
        console.wait_text(re.compile(r"no frontal|frontal (is )?(not running|gone|lost)", re.I))
        server.put(0, [hundredths])
        site.start()
        console.wait_text(str(hundredths / 100))
    assert console.returncode is None


def test_all_that_is_older_than_a_second_survives_kill_9(site):
    define_plant(site, 10)
    seen = []
    for count in (10, 45):
        site.start()
        site.wait_quality("furnace.t1")
        seen += site.watch("furnace").wait_objects(count)
        aged = time.monotonic() + 1
        wait_for(lambda: time.monotonic() >= aged)
        site.frontal.kill()
        assert_archived(site, seen)

    site.start()
    assert site.watch("furnace").wait_objects(1)[0]["seq"] > seen[-1]["seq"]
    assert_archived(site, seen)


@pytest.mark.parametrize("how", ["SIGTERM", "SIGINT", "shutdown"])
def test_a_clean_end_keeps_every_vector_and_leaves_nothing(site, how):
    start_plant(site, 10)
    watch = site.watch("furnace")
    watch.wait_objects(10)
    if how == "shutdown":
        site.ctl("shutdown")
    else:
        site.frontal.signal(signal.Signals[how])
        site.frontal.wait()
    site.ctl("status", status=3)

    assert site.frontal.wait() == 0
    assert not os.path.exists(f"/dev/shm/frontal.{site.instance}")
    assert_archived(site, watch.objects())


def test_a_mute_head_does_not_hold_up_the_end(site):
    server = start_plant(site, rack="timeout: 60s")
    unanswered = []
    server.on_request = lambda request: unanswered.append(request) or False
    wait_for(lambda: unanswered)
    assert site.frontal.stop() == 0


def test_sighup_does_not_end_the_frontal(site):
    start_plant(site)
    site.frontal.signal(signal.SIGHUP)
    site.wait_vectors("furnace", 5)
    assert site.frontal.running


def test_a_killed_frontal_gives_no_value(site):
    start_plant(site)
    site.frontal.kill()
    for command in (["status"], ["get", "furnace.t1"], ["stop", "furnace"]):
        assert site.ctl(*command, status=3).stdout == ""


def test_a_frozen_frontal_gives_no_good_value_until_it_runs_again(site):
    start_plant(site)
    site.frontal.pause()
    wait_for(lambda: all(entry["quality"] == "bad" and entry["value"] is None
                         for entry in site.get("furnace", status=None).values()))
    site.frontal.resume()
    assert site.wait_quality("furnace.t1")["value"] == 26.15
    assert site.status()["devices"]["furnace"]["overruns"] > 0


def test_a_second_frontal_on_the_instance_is_refused(site):
    server = start_plant(site)
    second = site.run("frontal", "--data", site.folder / "other", status=1)
    assert site.instance in second.stderr and "already" in second.stderr

    site.ctl("stop", "pump")
    site.wait_vectors("furnace", 2)
    assert server.connections == 1


def test_a_second_frontal_on_the_data_folder_is_refused(new_site):
    first, second = new_site(), new_site()
    start_plant(first)
    server = define_plant(second)
    alias = second.folder / "alias"
    alias.symlink_to(first.data)

    for folder in (first.data, alias):
        assert str(folder.name) in second.run("frontal", "--data", folder, status=1).stderr
    second.ctl("status", status=3)
    assert server.connections == 0
    first.wait_vectors("furnace", 2)


def test_instances_are_independent(new_site):
    first, second = new_site(), new_site()
    start_plant(first)
    start_plant(second).put(0, [-1])
    wait_for(lambda: second.get("furnace.t1")["furnace.t1"]["value"] == -0.01)
    second.ctl("stop", "furnace")
    second.ctl("shutdown")
    first.wait_vectors("furnace", 2)
    assert first.get("furnace.t1")["furnace.t1"]["value"] == 26.15
