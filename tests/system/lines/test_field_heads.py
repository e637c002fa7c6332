"""Modbus units that are silent, busy, slow or particular about what they are asked."""

import pytest

from harness import wait_for
from peers import modbus_faults as faults
from peers.modbus import RTU, RTU_OVER_TCP, TCP, Refusal, telltale, with_holes
from peers.peer import silence
from peers.plant import failures, is_good, steps

pytest_plugins = "peers.fixture"
on_every_line = pytest.mark.parametrize("protocol", [TCP, RTU, RTU_OVER_TCP])


@on_every_line
def test_silent_unit_goes_out_of_service_and_spares_the_others(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("first", peer, 1)
    plant.unit("mute", peer, 2, timeout="150ms")
    plant.unit("last", peer, 3)
    plant.start("first", "mute", "last")
    muted = peer.inject(silence, unit=2)
    plant.wait_state("mute", "out_of_service")
    plant.wait_hits(muted, 7)
    status = plant.site.status()
    muted.lift()
    plant.wait_good("mute")

    probes = muted.hits[3:7]
    pauses = steps([probe.time for probe in probes])
    assert pauses[-1] > pauses[0] + 0.25, "probes must back off"
    between = peer.log[probes[-2].serial + 1:probes[-1].serial]
    assert len(between) >= 20 and {request.unit for request in between} == {1, 3}
    assert [status["heads"][name]["errors"] for name in ("first", "last")] == [0, 0]
    assert not failures(plant.audit("first")) and not failures(plant.audit("last"))
    # Its device goes on, with bad values, and does not wait for the probes.
    assert len([scan for scan in failures(plant.audit("mute"))
                if probes[-2].time < scan.time / 1000 < probes[-1].time]) >= 5
    assert [event["head"] for event in plant.events("head_silent")] == ["mute"]
    assert [event["head"] for event in plant.events("head_back")] == ["mute"]


@on_every_line
def test_scan_is_given_up_at_its_first_failed_request(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, addresses=(0, 100, 200), timeout="300ms", retries=0)
    plant.start("meter")
    (hit,) = plant.suffer(peer, silence, "meter", address=100).hits
    assert peer.requests(hit.serial + 1, count=2)[0].address == 0
    assert failures(plant.audit("meter"))[0].sources["r200"] is None


@on_every_line
@pytest.mark.parametrize("attempts", [2, 3])
def test_three_unanswered_attempts_put_a_head_out_of_service(plant, protocol, attempts):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="400ms")
    plant.start("meter")
    plant.suffer(peer, silence, "meter", times=attempts)
    plant.audit("meter")
    assert len(plant.events("head_silent")) == len(plant.events("head_back")) == attempts - 2


@on_every_line
def test_busy_unit_is_asked_again_within_the_scan(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, retries=2)
    plant.start("meter")
    plant.suffer(peer, faults.exception(6), "meter", times=2)
    status = plant.head_status("meter")
    assert (status["exceptions"], status["retries"], status["timeouts"]) == (2, 2, 0)
    assert not failures(plant.audit("meter"))


@on_every_line
@pytest.mark.parametrize("code, reason", [(6, "busy"), (10, "gateway"), (11, "gateway")])
def test_exception_blames_the_unit_and_not_the_line(plant, protocol, code, reason):
    peer = plant.modbus(protocol)
    plant.unit("sound", peer, 1)
    plant.unit("ailing", peer, 2)
    plant.start("sound", "ailing")
    refusing = peer.inject(faults.exception(code), unit=2)
    plant.wait_reason("ailing.r0", reason)
    plant.wait_hits(refusing, 4)
    refusing.lift()
    plant.wait_good("ailing")
    status = plant.site.status()
    assert status["heads"]["ailing"]["retries"] > 0
    assert status["heads"]["ailing"]["line_errors"] == status["heads"]["sound"]["errors"] == 0
    assert len(peer.port.links) == 1
    assert not failures(plant.audit("sound")) and failures(plant.audit("ailing"))
    blamed = plant.events("head_fault") + plant.events("head_silent")
    assert {event["head"] for event in blamed} == {"ailing"} and len(blamed) <= 2


@on_every_line
def test_read_that_spans_a_hole_is_split_once(plant, protocol):
    peer = plant.modbus(protocol, with_holes({4, 5, 13}))
    plant.unit("meter", peer, addresses=(0, 2, 6, 8, 10, 14))
    plant.start("meter")
    assert (peer.log[0].address, peer.log[0].count, peer.log[0].refusal) == (0, 16, 2)
    settled = plant.wait_requests(peer, 20)
    assert not any(request.refusal for request in settled)
    assert len({request.address for request in settled}) < 6, "neighbours stay merged"
    assert not failures(plant.audit("meter"))
    assert plant.events("read_split") and not plant.events("head_silent")


@on_every_line
def test_only_the_channel_that_is_really_missing_is_bad(plant, protocol):
    holes = {6, 7}
    peer = plant.modbus(protocol, with_holes(holes))
    plant.unit("meter", peer, addresses=(0, 2, 4, 6, 8, 10, 100))
    plant.start()
    plant.wait_reason("meter.r6", "illegal address")
    plant.site.wait_vectors("meter", 3)
    bad = [name for name, entry in plant.site.get("meter").items() if entry["quality"] != "good"]
    assert bad == ["meter.r6"]
    assert plant.head_status("meter")["state"] == "in_service"
    refused = {(request.address, request.count) for request in plant.wait_requests(peer, 20)
               if request.refusal}
    assert refused <= {(6, 2)}
    peer.board.call(holes.clear)
    plant.wait_good("meter")
    plant.audit("meter")
    assert len(plant.events("head_fault")) <= 1


@on_every_line
def test_max_registers_is_honoured_and_no_value_is_cut(plant, protocol):
    def few(request, unit):
        if request.count > 5:
            raise Refusal(3)
        return telltale(request, unit)
    peer = plant.modbus(protocol, few)
    plant.unit("meter", peer, addresses=range(0, 14, 2), max_registers=5)
    plant.start("meter")
    assert not failures(plant.audit("meter"))
    assert {(request.address, request.count) for request in peer.log} \
        == {(0, 4), (4, 4), (8, 4), (12, 2)}


@on_every_line
@pytest.mark.parametrize("fault", [faults.late(0.17), faults.drip(0.015)], ids=["slow", "dripping"])
def test_slow_head_has_its_scans_skipped_and_counted(plant, protocol, fault):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, addresses=[0], period="50ms")
    plant.start("meter")
    plant.suffer(peer, fault, "meter", times=5)
    plant.wait_requests(peer, 5)
    plant.site.ctl("stop", "meter")
    counted = plant.site.status()["devices"]["meter"]["overruns"]
    scans = plant.audit("meter")
    assert not failures(scans)
    skipped = sum(step // 50 - 1 for step in steps([scan.time for scan in scans]))
    assert counted >= skipped >= 10 and counted <= skipped + 2
    # No backlog and no burst: a scan is never one that fell due during the one before.
    for scan, following in zip(scans, scans[1:]):
        if is_good(scan):
            assert following.time > scan.sources["r0"].answered * 1000 - 50
    assert len(peer.log) <= len(scans) + 2
    assert plant.events("overrun", device="meter")


@on_every_line
def test_timeout_is_for_the_whole_reply_and_not_for_each_byte(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="150ms", retries=0)
    plant.start("meter")
    (hit,) = plant.suffer(peer, faults.drip(0.08), "meter", address=0).hits
    scans = plant.audit("meter")
    assert failures(scans) and hit not in [scan.sources["r0"] for scan in scans]


def test_special_unit_ids_are_sent_as_written_on_tcp(plant):
    units = [0, 247, *range(248, 256)]
    peer = plant.modbus(TCP)
    for unit in units:
        plant.unit(f"unit{unit}", peer, unit, period="100ms")
    plant.start(*plant.devices)
    for device in plant.devices:
        assert not failures(plant.audit(device))
    assert {request.unit for request in peer.log} == set(units)


def test_mute_connection_is_replaced_although_its_many_units_are_always_being_probed(plant):
    peer = plant.modbus(TCP)
    units = [f"unit{number}" for number in range(1, 9)]
    for number, name in enumerate(units, start=1):
        plant.unit(name, peer, number, timeout="700ms")
    plant.start(*units)
    mute = peer.inject(silence, link=peer.log[-1].link)
    plant.wait_hits(mute)
    plant.wait_good(*units)
    assert peer.log[-1].link is not mute.hits[0].link


def test_several_silent_units_take_turns_and_leave_the_bus_to_the_healthy_one(plant):
    peer = plant.modbus(RTU)
    plant.unit("healthy", peer, 1, period="20ms")
    for number in range(2, 8):
        plant.unit(f"dead{number}", peer, number, period="1s", timeout="60ms")
    faults_played = [peer.inject(silence, unit=number) for number in range(2, 8)]
    plant.start("healthy")
    for number in range(2, 8):
        plant.wait_state(f"dead{number}", "out_of_service")
    since = len(peer.log)
    for fault in faults_played:
        plant.wait_hits(fault, len(fault.hits) + 1)
    units = [request.unit for request in peer.log[since:]]
    assert not any(one != 1 and following != 1 for one, following in zip(units, units[1:]))


@pytest.mark.parametrize("fault", [faults.exception(6), silence], ids=["busy", "silent"])
def test_heartbeat_that_cannot_be_read_counts_as_stopped(plant, fault):
    peer = plant.modbus(TCP)
    plant.unit("plc", peer, timeout="100ms", retries=0, period="20ms",
               heartbeat={"holding": 901, "within": "1s"})
    plant.start("plc")
    peer.inject(fault, address=901)
    wait_for(lambda: plant.events("heartbeat_lost"))
    wait_for(lambda: plant.site.get("plc.r0")["plc.r0"]["quality"] == "bad")


def test_stray_byte_after_an_exception_costs_no_other_read(plant):
    peer = plant.modbus(RTU, with_holes({0, 1}))
    peer.inject(faults.stray_after(0))
    plant.unit("meter", peer)
    plant.start()
    plant.wait_reason("meter.r0", "exception 2")
    plant.site.wait_quality("meter.r100")
