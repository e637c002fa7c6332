"""When devices scan, what they archive, and how they start and stop."""

import time

import pytest

from harness import milliseconds, wait_for
from small_plant import STEADY, assert_unbroken, define_plant, start_plant, steps, times


def state(site, device):
    return site.status()["devices"][device]["state"]


def test_stopping_one_device_leaves_the_others_unbroken(site):
    server = start_plant(site, STEADY)
    pump = site.watch("pump")
    pump.wait_objects(1)

    for _ in range(2):
        site.ctl("stop", "furnace")
        assert (state(site, "furnace"), state(site, "pump")) == ("stopped", "running")
        site.wait_vectors("pump", 1)
        idle = (server.holding[1], site.vectors("furnace"))
        site.wait_vectors("pump", 2)
        assert (server.holding[1], site.vectors("furnace")) == idle
        site.ctl("start", "furnace")
        site.wait_quality("furnace.t1")

    assert_unbroken(pump.wait_objects(len(pump.lines()) + 1), STEADY)
    assert site.status()["devices"]["pump"]["overruns"] == 0
    assert server.connections == 1
    site.frontal.stop()
    assert set(steps(times(site.export("pump")))) == {STEADY}


def test_a_stopped_device_gives_no_good_value_even_when_started_again(site):
    server = start_plant(site)
    site.ctl("stop", "furnace")
    stopped = site.get("furnace.t1")["furnace.t1"]
    assert (stopped["quality"], stopped["value"]) == ("bad", None)
    assert "stopped" in stopped["reason"]

    server.on_request = lambda request: request.address != 0
    site.ctl("start", "furnace")
    assert site.get("furnace.t1")["furnace.t1"]["quality"] == "bad"


def test_a_device_that_waits_for_its_head_gives_no_good_value(site):
    server = start_plant(site, rack="timeout: 60s")
    server.on_request = lambda request: False
    wait_for(lambda: site.get("furnace.t1")["furnace.t1"]["quality"] != "good")
    assert site.get("furnace.t1")["furnace.t1"]["reason"]


def test_scans_fall_on_multiples_of_the_period(site):
    periods = {"a": 7, "b": 50, "c": 130}
    server = site.modbus_tcp()
    devices = ", ".join(f"{name}: {{head: rack, period: {period}ms, channels: {{x: {{input: 0}}}}}}"
                        for name, period in periods.items())
    site.define(f"heads: {{rack: {{{server.head}}}}}\ndevices: {{{devices}}}\n")
    began = time.time()
    site.start()
    site.wait_vectors("c", 5)
    site.frontal.stop()

    for name, period in periods.items():
        instants = times(site.export(name))
        assert {instant % period for instant in instants} == {0}
        assert min(steps(instants)) == period
        assert began * 1000 <= instants[0] and instants[-1] <= time.time() * 1000


def test_a_slow_device_scans_at_once_whenever_it_starts(site):
    day = 24 * 3600 * 1000
    began = time.time()
    server = start_plant(site, day)
    first = site.get("furnace.t1")["furnace.t1"]
    assert first["value"] == 26.15
    assert began * 1000 - 1 <= milliseconds(first["time"]) <= time.time() * 1000

    site.ctl("stop", "furnace")
    server.put(0, [-40])
    site.ctl("start", "furnace")
    assert site.wait_quality("furnace.t1")["value"] == -0.4


def test_an_archive_period_keeps_one_vector_in_each(site):
    start_plant(site, 20, furnace="archive: 200ms")
    watch = site.watch("furnace")
    watch.wait_objects(50)
    site.frontal.stop()

    firsts = {}
    for instant in times(watch.objects()):
        firsts.setdefault(instant // 200, instant)
    del firsts[min(firsts)]  # the watch began within that period
    archived = times(site.export("furnace"))
    assert len(firsts) >= 4
    assert [instant for instant in archived if instant // 200 in firsts] == list(firsts.values())


def test_archive_off_publishes_and_keeps_nothing(site):
    start_plant(site, 20, furnace="archive: off")
    site.wait_vectors("furnace", 5)
    site.frontal.stop()
    assert site.export("pump")
    assert site.export("furnace", status=None) == []


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_an_operators_stop_and_start_survive_a_restart(site, ending):
    start_plant(site)
    site.ctl("stop", "furnace")
    getattr(site.frontal, ending)()
    site.start()
    site.wait_vectors("pump", 2)
    assert (state(site, "furnace"), site.vectors("furnace")) == ("stopped", 0)

    site.ctl("start", "furnace")
    getattr(site.frontal, ending)()
    site.start()
    assert site.wait_quality("furnace.t1")["value"] == 26.15


def test_without_autostart_a_device_waits_for_an_operator(site):
    server = define_plant(site, furnace="autostart: false")
    site.start()
    site.wait_vectors("pump", 3)
    assert (state(site, "furnace"), site.vectors("furnace")) == ("stopped", 0)
    assert site.get("furnace.t1")["furnace.t1"]["quality"] == "bad"
    assert {request.address for request in server.requests} == {100}

    site.ctl("start", "furnace")
    assert site.wait_quality("furnace.t1")["value"] == 26.15
