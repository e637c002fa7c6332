"""Modbus replies that are late, repeated, damaged or another's never become a value."""

import pytest

from peers import modbus_faults as faults
from peers.modbus import RTU, RTU_OVER_TCP, TCP, Refusal, bit, telltale
from peers.plant import failures, is_good

pytest_plugins = "peers.fixture"
on_every_line = pytest.mark.parametrize("protocol", [TCP, RTU, RTU_OVER_TCP])
on_rtu = pytest.mark.parametrize("protocol", [RTU, RTU_OVER_TCP])


@pytest.mark.parametrize("shift, verdict", [(1, "is not its own"), (2, "is old")])
def test_the_audit_sees_a_misplaced_value(plant, shift, verdict):
    """The peer lies once, with the data of the other read or of the scan before."""
    peer = plant.modbus(TCP)
    plant.unit("meter", peer)
    plant.start("meter")

    def lie(request):
        earlier = peer.log[request.serial - shift]
        request.send(request.transaction + earlier.reply()[2:])
    plant.suffer(peer, lie, "meter")
    with pytest.raises(AssertionError, match=verdict):
        plant.audit("meter")


def test_tcp_reply_after_the_timeout_is_dropped_and_the_next_scan_is_good(plant):
    peer = plant.modbus(TCP)
    plant.unit("meter", peer, timeout="700ms", retries=0)
    plant.start("meter")
    for address in (0, 100):
        plant.suffer(peer, faults.overtaken(then_answers=True), "meter", address=address)
    assert len(failures(plant.audit("meter"))) == 2


@pytest.mark.parametrize("delay", [0, 0.005])
def test_tcp_reply_sent_twice_is_taken_once(plant, delay):
    peer = plant.modbus(TCP)
    plant.unit("meter", peer, retries=0)
    plant.start("meter")
    plant.suffer(peer, faults.twice(delay), "meter", times=12)
    assert not failures(plant.audit("meter"))
    assert len(peer.port.links) == 1


@on_rtu
@pytest.mark.parametrize("retries", [0, 2])
def test_late_rtu_reply_is_not_taken_for_the_next_of_its_shape(plant, protocol, retries):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="100ms", retries=retries)
    plant.start("meter")
    for address, delay in ((0, 0.11), (100, 0.15), (0, 0.21), (100, 0.33)):
        plant.suffer(peer, faults.late(delay), "meter", address=address)
    assert plant.head_status("meter")["timeouts"] > 0
    plant.audit("meter")


@on_rtu
@pytest.mark.parametrize("then_answers", [True, False], ids=["queued", "deaf"])
def test_rtu_reply_that_outlasts_the_quiet_time_is_not_taken(plant, protocol, then_answers):
    """However long the line is kept quiet, the reply comes while another request is pending."""
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="100ms", retries=0)
    plant.start("meter")
    for address in (0, 100):
        plant.suffer(peer, faults.overtaken(then_answers), "meter", address=address)
    assert failures(plant.audit("meter"))


@on_rtu
@pytest.mark.parametrize("neighbour", ["same head", "same unit", "other unit"])
def test_late_rtu_reply_does_not_go_to_another_device(plant, protocol, neighbour):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, addresses=[0], timeout="100ms", retries=0)
    if neighbour == "same head":
        plant.device("other", "meter", plant.registers(100))
    else:
        plant.unit("other", peer, 1 if neighbour == "same unit" else 2, [100], timeout="100ms")
    plant.start("meter", "other")

    def answer_during_the_next_request(request):
        def release(following):
            request.answer()
            following.send(following.reply(), 0.01)
        peer.inject(release, times=1)
    plant.suffer(peer, answer_during_the_next_request, "meter", address=0)
    plant.wait_good("other")
    assert failures(plant.audit("meter"))
    plant.audit("other")


@on_every_line
@pytest.mark.parametrize("backlog, strict", [(2, False), (3, False), (2, True)])
def test_unit_that_stalls_and_stays_behind_gives_no_wrong_value(plant, protocol, backlog, strict):
    """It queues requests, and for a while answers the oldest each time that a new one comes.

    A strict one refuses any read but the two defined, and an exception does not say to which.
    """
    def registers(request, unit):
        if strict and request.count != 2:
            raise Refusal(2)
        return telltale(request, unit)
    peer = plant.modbus(protocol, registers)
    plant.unit("meter", peer, timeout="50ms", retries=1)
    plant.start("meter")
    plant.suffer(peer, faults.lag(backlog, backlog + 3), "meter", times=backlog + 3)
    assert plant.head_status("meter")["timeouts"] > 0
    plant.audit("meter")


@on_every_line
def test_reply_from_another_unit_is_rejected_counted_and_named(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, unit_id=5, timeout="200ms")
    plant.start("meter")
    impostor = peer.inject(faults.as_unit(9))
    plant.wait_reason("meter.r0", "another unit")
    status = plant.head_status("meter")
    assert status["errors"] >= status["wrong_unit"] > 0
    assert "unit" in status["cause"]
    impostor.lift()
    plant.wait_good("meter")
    assert failures(plant.audit("meter"))
    assert "another unit" in plant.site.frontal.stderr


@on_every_line
def test_damaged_reply_is_rejected_and_counted(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="200ms", retries=0)
    plant.start("meter")
    damages = [faults.cut_short, faults.wrong_length, faults.wrong_function,
               faults.wrong_transaction if protocol == TCP else faults.flipped_bit]
    for damage in damages:
        errors = plant.head_status("meter")["errors"]
        plant.suffer(peer, damage, "meter", address=100)
        assert plant.head_status("meter")["errors"] > errors, damage.__name__
    plant.audit("meter")


STRAY_BYTES = {
    "before": faults.stray_before,
    "after": faults.stray_after,
    "between": lambda byte: faults.stray_after(byte, delay=0.01),
}


@on_every_line
@pytest.mark.parametrize("where", STRAY_BYTES)
def test_stray_byte_loses_one_frame_at_most(plant, protocol, where):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="500ms", retries=0)
    plant.start("meter")
    starts = []
    # The last is the unit's own id, which looks like the start of its reply.
    for byte, address in ((0x00, 0), (0xFF, 100), (0x01, 100)):
        (hit,) = plant.suffer(peer, STRAY_BYTES[where](byte), "meter", address=address).hits
        plant.wait_good("meter")
        starts.append(hit.time * 1000 - 50)
    lost = [scan.time for scan in failures(plant.audit("meter"))]
    for start, end in zip(starts, starts[1:] + [float("inf")]):
        assert len([time for time in lost if start <= time < end]) <= 1
    assert not plant.events("head_silent")


@on_rtu
def test_stray_byte_within_a_reply_loses_that_frame(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="500ms", retries=0)
    plant.start("meter")
    plant.suffer(peer, faults.stray_inside(0), "meter", address=100)
    assert len(failures(plant.audit("meter"))) == 1


@on_rtu
def test_echo_is_discarded_when_declared(plant, protocol):
    peer = plant.modbus(protocol)
    peer.echo = True
    plant.unit("meter", peer, echo=True, retries=0)
    plant.start("meter")
    plant.wait_requests(peer, 10)
    assert plant.head_status("meter")["errors"] == 0
    assert not failures(plant.audit("meter"))


@on_rtu
def test_undeclared_echo_is_named_as_the_cause(plant, protocol):
    peer = plant.modbus(protocol)
    peer.echo = True
    plant.unit("meter", peer, timeout="200ms")
    plant.start()
    plant.wait_reason("meter.r0", "echo")
    assert "echo" in plant.head_status("meter")["cause"]
    plant.site.frontal.wait_stderr("echo")
    assert not any(map(is_good, plant.audit("meter")))


@on_rtu
@pytest.mark.parametrize("declared", [True, False], ids=["declared", "undeclared"])
def test_echo_that_looks_like_a_reply_is_not_taken_for_one(plant, protocol, declared):
    """A read of 24 coils from 0x0310 is, byte for byte, a valid reply with 3 bytes of data."""
    addresses = range(0x0310, 0x0310 + 24)
    peer = plant.modbus(protocol)
    peer.echo = True
    peer.inject(faults.late(0.01))
    plant.head("panel", peer, timeout="500ms", echo=declared)
    plant.device("panel", "panel", {f"c{address}": {"coil": address} for address in addresses})
    plant.start()
    if declared:
        plant.wait_good("panel")
    else:
        plant.wait_reason(f"panel.c{addresses[0]}", "echo")
    plant.wait_requests(peer, 2)
    plant.stop()
    assert peer.requests(address=0x0310, count=24)
    for row in plant.site.export("panel"):
        for address in addresses:
            assert row[f"c{address}"] in ("", str(bit(1, address)))


@on_rtu
@pytest.mark.parametrize("delay", [0, 0.004, 0.01])
def test_rtu_reply_sent_twice_is_not_taken_for_the_next_of_its_shape(plant, protocol, delay):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer)
    plant.start("meter")
    plant.suffer(peer, faults.twice(delay), "meter", address=0, times=6)
    plant.audit("meter")
