"""What an engineer looks at a line with: probe, trace, and the counters of status."""

import struct

import pytest

from harness import milliseconds
from peers import modbus_faults as faults
from peers.modbus import (COIL, DISCRETE, HOLDING, INPUT, RTU, RTU_OVER_TCP, TCP, bit, fixed, tag,
                          with_holes)
from peers.peer import silence
from peers.plant import failures

pytest_plugins = "peers.fixture"
on_every_line = pytest.mark.parametrize("protocol", [TCP, RTU, RTU_OVER_TCP])
FORMATS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f",
           "uint64": "Q", "int64": "q", "float64": "d"}


def endpoint(peer):
    options = {**peer.port.keys(), **({"protocol": RTU_OVER_TCP}
                                      if peer.protocol == RTU_OVER_TCP else {})}
    return [word for key, value in options.items() for word in (f"--{key}", value)]


def decoded(words, kind, order):
    words = words[:struct.calcsize(FORMATS[kind]) // 2]
    if order in ("CDAB", "DCBA"):
        words = words[::-1]
    data = struct.pack(f"{'<' if order in ('BADC', 'DCBA') else '>'}{len(words)}H", *words)
    return struct.unpack(">" + FORMATS[kind], data)[0]


@on_every_line
def test_probe_shows_registers_in_every_type_and_order(plant, protocol):
    words = [0xC366, 0x199A, 0x4048, 0x35C3]
    peer = plant.modbus(protocol, fixed({INPUT: dict(enumerate(words, 10))}))
    rows = plant.site.json("probe", *endpoint(peer), "--unit-id", 9, "--input", 10, "--count", 4)
    assert [(one.unit, one.function, one.address, one.count) for one in peer.log] == [(9, 4, 10, 4)]
    for row in rows:
        if row["type"] in FORMATS:
            expected = decoded(words[row["address"] - 10:], row["type"], row["order"])
            assert row["value"] == (pytest.approx(expected, rel=1e-6, abs=0)
                                    if row["type"] == "float32" else expected), row
    shown = {(row["type"], row["order"]) for row in rows if row["address"] == 10}
    assert {kind for kind, _ in shown} >= set(FORMATS)
    assert shown >= {(kind, order) for kind in FORMATS if "16" not in kind
                     for order in ("ABCD", "CDAB", "BADC", "DCBA")}
    assert "-230.1" in plant.site.ctl("probe", *endpoint(peer), "--input", 10, "--count", 4).stdout


def test_probe_finds_the_address_and_order_of_an_expected_value(plant):
    # 230.1 as a float32, low word first, one register further than the engineer thought.
    peer = plant.modbus(TCP, fixed({HOLDING: dict(enumerate([0, 0x199A, 0x4366, 0], 3027))}))
    arguments = ["probe", *endpoint(peer), "--holding", 3027, "--count", 4, "--expect"]
    rows = plant.site.json(*arguments, "230.1")
    found = [(row["address"], row["type"], row["order"]) for row in rows]
    assert (3028, "float32", "CDAB") in found and len(found) <= 3
    assert plant.site.ctl(*arguments, "77777", status=1).stderr


def test_probe_shows_what_lies_around_a_hole_and_stops_at_the_last_address(plant):
    peer = plant.modbus(TCP, with_holes({65532, 65533}))
    rows = plant.site.json("probe", *endpoint(peer), "--holding", 65530, "--count", 10)
    assert {row["address"] for row in rows} == {65530, 65531, 65534, 65535}
    assert {row["address"] for row in rows if row["type"] == "uint32"} == {65530, 65534}
    assert all(request.addresses[-1] <= 65535 for request in peer.log)


@pytest.mark.parametrize("table, function", [("--coil", COIL), ("--discrete", DISCRETE)])
def test_probe_reads_bits(plant, table, function):
    peer = plant.modbus(TCP)
    rows = plant.site.json("probe", *endpoint(peer), table, 20, "--count", 11)
    assert {row["address"]: row["value"] for row in rows} \
        == {address: bit(1, address) for address in range(20, 31)}
    assert [request.function for request in peer.log] == [function]


@on_every_line
def test_probe_names_the_cause_of_a_failure(plant, protocol):
    peer = plant.modbus(protocol)
    arguments = ["probe", *endpoint(peer), "--holding", 0, "--timeout", "500ms"]
    causes = [(faults.exception(2), "exception 2"), (faults.as_unit(9), "unit"),
              (silence, "no reply")]
    for fault, cause in causes:
        injection = peer.inject(fault)
        failed = plant.site.ctl(*arguments, status=1)
        assert cause in failed.stderr and not failed.stdout
        injection.lift()
    peer.port.unplug()
    place = peer.port.path if protocol == RTU else peer.port.number
    assert str(place) in plant.site.ctl(*arguments, status=1).stderr


@pytest.mark.parametrize("protocol", [RTU, RTU_OVER_TCP])
@pytest.mark.parametrize("read", [("--holding", 0), ("--coil", 0x0310, "--count", 24)],
                         ids=["registers", "echo that looks like a reply"])
def test_probe_on_a_line_that_echoes_reads_rightly_and_names_the_echo(plant, protocol, read):
    peer = plant.modbus(protocol, lambda request, unit: [
        int(address % 3 == 0) for address in request.addresses])
    truth = plant.site.json("probe", *endpoint(peer), *read)
    peer.log.clear()
    peer.echo = True
    probe = plant.site.ctl("--json", "probe", *endpoint(peer), *read)
    assert probe.objects() == truth
    assert "echo: true" in probe.stderr


@pytest.mark.parametrize("arguments", [
    [], ["--holding", 0, "--input", 0], ["--holding", 65536], ["--holding", "ten"],
    ["--holding", 0, "--count", 0], ["--holding", 0, "--count", 126],
    ["--holding", 0, "--unit-id", 256], ["--holding", 0, "--timeout", 5],
], ids=lambda arguments: " ".join(map(str, arguments)))
def test_probe_refuses_wrong_usage_before_it_sends_anything(plant, arguments):
    peer = plant.modbus(TCP)
    assert plant.site.ctl("probe", *endpoint(peer), *arguments, status=2).stderr
    assert not peer.log


@on_every_line
def test_probe_goes_through_the_running_frontal(plant, protocol):
    peer = plant.modbus(protocol, with_holes(set(range(500, 600))))
    plant.unit("meter", peer, 6)
    plant.start("meter")
    rows = plant.site.json("probe", "meter", "--holding", 400, "--count", 2)
    (request,) = peer.requests(address=400)
    values = {(row["address"], row["type"], row["order"]): row["value"] for row in rows}
    assert values[400, "uint32", "ABCD"] == tag(6, 400) << 16 | request.serial
    assert "exception 2" in plant.site.ctl("probe", "meter", "--holding", 500, status=1).stderr
    plant.wait_good("meter")
    assert len(peer.port.links) == 1 and not failures(plant.audit("meter"))
    assert not plant.events("head_fault"), "an engineer's wrong guess is no fault of the head"


@on_every_line
def test_trace_shows_the_frames_of_one_line(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer)
    plant.unit("elsewhere", plant.modbus(TCP), 2)
    plant.start("meter", "elsewhere")
    rows = plant.site.json("trace", "meter", "--count", 9)
    assert len(rows) == 9 and {row["line"] for row in rows} == {plant.head_status("meter")["line"]}
    times = [milliseconds(row["time"]) for row in rows]
    assert times == sorted(times)
    exchanges = [((one.frame, "sent"), (one.reply(), "received")) for one in peer.log]
    wire = [frame for exchange in exchanges for frame in exchange]
    traced = [(bytes.fromhex(row["frame"]), row["direction"]) for row in rows]
    assert any(wire[start:start + 9] == traced for start in range(len(wire)))
    assert not failures(plant.audit("meter"))


@on_every_line
def test_trace_shows_a_reply_that_is_rejected(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="100ms")
    plant.start("meter")
    trace = plant.site.spawn(["frontalctl", "trace", "meter", "--json"])
    trace.wait_objects(1)
    (hit,) = plant.suffer(peer, faults.as_unit(9), "meter").hits
    trace.wait_until(lambda: hit.reply(9) in [bytes.fromhex(row["frame"])
                                              for row in trace.objects()], "the wrong reply")


def test_trace_shows_ascii_frames_as_harmless_text(plant):
    plant.station("oven", plant.ascii("serial"))
    plant.start("oven")
    text = plant.site.ctl("trace", "oven", "--count", 6).stdout
    assert "VA007" in text and "VAOK007002" in text
    assert all(line.isprintable() for line in text.split("\n"))


@on_every_line
def test_status_counts_requests_and_errors_and_times_replies(plant, protocol):
    peer = plant.modbus(protocol)
    peer.inject(faults.late(0.02), unit=1)
    plant.unit("slow", peer, 1, addresses=[0], timeout="600ms")
    plant.unit("other", peer, 2, addresses=[0])
    plant.start("slow", "other")
    plant.wait_requests(peer, 10, unit=1)
    for fault in (faults.late(0.2), silence, faults.exception(6), faults.wrong_length):
        plant.suffer(peer, fault, "slow", unit=1)
    before = len(peer.requests(unit=1))
    heads = plant.site.status()["heads"]
    slow = heads["slow"]
    assert before - 1 <= slow["requests"] <= len(peer.requests(unit=1)) + 1
    assert [slow[name] for name in ("errors", "timeouts", "exceptions", "garbled", "wrong_unit")] \
        == [3, 1, 1, 1, 0]
    times = slow["reply_us"]
    assert 17_000 <= times["p50"] <= times["p99"] <= times["max"] and times["max"] >= 200_000
    assert times["p50"] < times["max"]
    assert heads["other"]["errors"] == 0 and heads["other"]["requests"] > 0
    assert "slow" in plant.site.ctl("status").stdout
