"""What the frontal asks of a head, and what it does when no answer comes."""

import pytest

from harness import wait_for
from small_plant import start_plant, steps


@pytest.mark.parametrize("head, channels, reads", [
    ("", [f"holding: {address}" for address in range(69, -1, -1)], [(3, 0, 70)]),
    ("", ["holding: 0", "holding: 9", "holding: 19"], [(3, 0, 10), (3, 19, 1)]),
    ("max_gap: 0", ["holding: 0", "holding: 1", "holding: 3"], [(3, 0, 2), (3, 3, 1)]),
    ("", [f"holding: {address}" for address in range(130)], [(3, 0, 125), (3, 125, 5)]),
    ("max_registers: 5", [f"holding: {address}, type: int32" for address in (0, 2, 4)],
     [(3, 0, 4), (3, 4, 2)]),
    ("", ["holding: 5, bit: 0", "holding: 5, bit: 1", "holding: 5"], [(3, 5, 1)]),
    ("", ["holding: 0", "input: 1", "input: 2", "coil: 3", "coil: 5", "discrete: 4"],
     [(1, 3, 3), (2, 4, 1), (3, 0, 1), (4, 1, 2)]),
], ids=["neighbours", "gap", "no_gap", "longest", "whole_values", "bits", "tables"])
def test_neighbouring_registers_are_merged_into_few_reads(site, head, channels, reads):
    server = site.modbus_tcp()
    listed = ", ".join(f"c{number}: {{{keys}}}" for number, keys in enumerate(channels))
    site.define(f"""
        heads:
          rack: {{{server.head}, timeout: 20s, unit_id: 17, {head}}}
        devices:
          meter: {{head: rack, period: 20ms, channels: {{{listed}}}}}
        """)
    site.start()
    wait_for(lambda: len(server.requests) >= 3 * len(reads))
    assert sorted(server.requests[:3 * len(reads)]) == sorted([(17, *read) for read in reads] * 3)


def ignore_next(server, count):
    """Leaves the furnace's next `count` reads unanswered; returns the list that gets them.

    After a timeout on RTU, the frontal sends a read of another length to tell late replies apart.
    """
    ignored, usual = [], server.on_request

    def answer(request):
        usual(request)
        if (request.address, request.count) == (0, 2) and len(ignored) < count:
            ignored.append(request)
            return False
        return True

    server.on_request = answer
    return ignored


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
@pytest.mark.parametrize("retries, lost, bad", [(2, 2, 0), (1, 2, 1), (0, 1, 1)])
def test_a_scan_retries_and_only_then_is_bad(site, protocol, retries, lost, bad):
    server = start_plant(site, 100, rack=f"timeout: 500ms, retries: {retries}",
                         server=getattr(site, f"modbus_{protocol}")())
    site.ctl("stop", "pump")
    watch = site.watch("furnace")
    watch.wait_objects(1)
    ignored = ignore_next(server, lost)
    wait_for(lambda: len(ignored) == lost)
    vectors = watch.wait_objects(len(watch.lines()) + 4)

    failed = [vector for vector in vectors if vector["quality"]["t1"] != "good"]
    assert [(vector["values"], vector["quality"]) for vector in failed] \
        == [({"t1": None, "scans": None}, {"t1": "bad", "scans": "bad"})] * bad
    counts = [vector["values"]["scans"] for vector in vectors if vector not in failed]
    assert [step for step in steps(counts) if step != 1] == [lost + 1]
    head = site.status()["heads"]["rack"]
    assert head["errors"] == lost
    assert head["requests"] > lost

    site.frontal.stop()
    rows = {row["time"]: row for row in site.export("furnace")}
    assert [rows[vector["time"]]["t1"] for vector in failed] == [""] * bad


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
def test_a_silent_head_gives_bad_values_and_then_new_ones(site, protocol):
    server = start_plant(site, 100, rack="timeout: 200ms, retries: 0",
                         server=getattr(site, f"modbus_{protocol}")())
    server.on_request = lambda request: False
    value = site.wait_quality("furnace.t1", "bad")
    assert value["value"] is None
    assert "timeout" in value["reason"]

    server.put(0, [1234])
    server.on_request = lambda request: True
    assert site.wait_quality("furnace.t1")["value"] == 12.34


def test_a_lost_connection_is_made_again(site):
    server = start_plant(site)
    healthy = site.status()["heads"]["rack"]["state"]
    watch = site.watch("furnace")
    watch.wait_objects(1)

    server.stop()
    site.wait_quality("furnace.t1", "bad")
    wait_for(lambda: site.status()["heads"]["rack"]["state"] != healthy)
    server.put(0, [1234])
    server.start()
    watch.wait_until(lambda: watch.objects()[-1]["values"]["t1"] == 12.34, "the new value")
    assert site.status()["heads"]["rack"]["state"] == healthy

    values = [vector["values"]["t1"] for vector in watch.objects()]
    changes = [value for before, value in zip([0] + values, values) if value != before]
    assert changes == [26.15, None, 12.34]


def test_a_refused_read_is_bad_and_spares_the_other_reads(site):
    server = start_plant(site)
    server.strict = True
    del server.holding[100]
    value = site.wait_quality("pump.flow", "bad")
    assert value["value"] is None
    assert "exception 2" in value["reason"]
    site.wait_vectors("furnace", 5)
    assert site.get("furnace.t1")["furnace.t1"]["value"] == 26.15

    server.put(100, [8])
    assert site.wait_quality("pump.flow")["value"] == 8
