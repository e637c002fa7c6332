"""frontal-sim's protocols and faults, byte for byte.

Silence is shown by what comes next: the reply to a later request is the first thing to arrive.
"""

import os
import time

import pytest

from harness import is_listening, wait_for
from sim_support import (ACK, NAK, Link, Simulator, ascii_frame, read, refusal, rtu_frame,
                         tcp_frame, words)


class Bus:
    """Unit 1 has registers 0 to 2, a heartbeat at 3, and 6. Unit 5 has register 0."""

    def __init__(self, site, protocol, *arguments, keys=""):
        self.place = site.folder / "bus" if protocol == "modbus-rtu" else site.free_port()
        line = f"serial: {self.place}, framing: 8N1" if protocol == "modbus-rtu" \
            else f"host: 127.0.0.1, port: {self.place}"
        self.frame = tcp_frame if protocol == "modbus-tcp" else rtu_frame
        self.sim = Simulator(site, f"""
            heads:
              rack: &line {{protocol: {protocol}, {line}, {keys}
                           heartbeat: {{holding: 3, within: 5s}}}}
              other: {{<<: *line, unit_id: 5}}
            devices:
              oven:
                head: rack
                channels: {{a: {{holding: 0}}, b: {{holding: 1, type: uint32}}, c: {{holding: 6}},
                           d: {{holding: 0, head: other}}}}
            """, *arguments, plant="{oven.a: 11, oven.b: 22, oven.c: 33, oven.d: 55}")
        self.link = Link(self.place)
        self.request, self.reply = self.frame(1, read(0, 1)), self.frame(1, words(11))

    def expect(self, request, reply, unit=1):
        self.link.exchange(self.frame(unit, request), self.frame(unit, reply))

    def expect_health(self):
        self.expect(read(0, 3), words(11, 0, 22))


@pytest.fixture(params=["modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp"])
def bus(site, request):
    return Bus(site, request.param)


@pytest.fixture
def tcp(site):
    return Bus(site, "modbus-tcp")


def test_wrong_requests(bus):
    bus.expect(read(0, 0), refusal(3))
    bus.expect(read(0, 126), refusal(3))
    bus.expect(read(65535, 2), refusal(2))
    bus.expect(b"\x06\0\0\0\1", refusal(1, 6))
    bus.expect(b"\x10\0\0\0\1\2\0\7", refusal(1, 16))
    bus.expect(b"\x11", refusal(1, 17))
    bus.link.exchange(bus.request * 2, bus.reply * 2)


def test_tcp_joins_a_split_request_and_refuses_other_units(tcp):
    tcp.link.exchange(tcp.request + tcp.request[:9], tcp.reply)
    tcp.link.exchange(tcp.request[9:], tcp.reply)
    tcp.expect(read(0, 1), refusal(11), unit=9)


def test_rtu_ignores_other_units_and_spoilt_requests(site):
    bus = Bus(site, "modbus-rtu")
    bus.link.send(rtu_frame(9, read(0, 1)) + bus.request[:-1] + b"\0" + b"\xFF")
    bus.expect_health()


def test_silent_for_a_count_then_until_cleared(bus):
    bus.sim.tell("rack:silent:2")
    bus.link.send(bus.request * 2)
    bus.expect_health()
    bus.sim.tell("rack:silent")
    bus.link.send(bus.request * 5)
    bus.expect(read(0, 1), words(55), unit=5)
    bus.sim.tell("clear rack:silent")
    bus.expect_health()


def test_late_and_overtaken(bus):
    bus.sim.tell("rack:late=200ms:once")
    start = time.monotonic()
    bus.link.exchange(bus.request, bus.reply)
    assert time.monotonic() - start >= 0.2
    bus.sim.tell("rack:late=1h:once")
    bus.link.send(bus.request)
    bus.expect_health()


def test_faults_that_change_the_bytes(bus):
    cases = {"twice": bus.reply * 2, "wrong-unit": bus.frame(2, words(11)),
             "echo": bus.request + bus.reply, "stray-byte=0x55": b"U" + bus.reply,
             "exception": bus.frame(1, refusal(6)), "exception=10": bus.frame(1, refusal(10))}
    if bus.frame is rtu_frame:
        cases["bad-checksum"] = bus.reply[:-1] + bytes([bus.reply[-1] ^ 0xFF])
    for fault, reply in cases.items():
        bus.sim.tell(f"rack:{fault}:once")
        bus.expect(read(0, 1), words(55), unit=5)
        bus.link.exchange(bus.request, reply)
        bus.expect_health()


def test_drip_holds_the_line_until_its_frame_ends(bus):
    bus.sim.tell("rack:drip=20ms:1")
    start = time.monotonic()
    bus.link.exchange(bus.request, bus.reply[:1])
    bus.link.exchange(bus.frame(5, read(0, 1)), bus.reply[1:], bus.frame(5, words(55)))
    assert time.monotonic() - start >= 0.02 * (len(bus.reply) - 1)


def test_holes_and_few_registers_from_the_command_line(site):
    bus = Bus(site, "modbus-tcp", "--fault", "rack:holes", "--fault", "other:few-registers=2")
    bus.expect(read(0, 4), words(11, 0, 22, 1))
    bus.expect(read(6, 1), words(33))
    for first, count in ((0, 5), (2, 5), (5, 2), (6, 2), (4, 1)):
        bus.expect(read(first, count), refusal(2))
    bus.expect(read(0, 2), words(55, 0), unit=5)
    bus.expect(read(0, 3), refusal(3), unit=5)
    bus.sim.tell("clear")
    bus.expect(read(4, 3), words(0, 0, 33))


def test_frozen_heartbeat(tcp):
    tcp.sim.tell("rack:frozen:2")
    for beat in (0, 0, 1, 2):
        tcp.expect(read(3, 1), words(beat))


def test_a_line_defined_with_echo_echoes(site):
    bus = Bus(site, "modbus-rtu", keys="echo: true,")
    bus.link.exchange(bus.request, bus.request, bus.reply)


def test_close_idle(tcp):
    tcp.expect_health()
    tcp.sim.tell("rack:close-idle=50ms:once")
    assert tcp.link.receive(1) == b""
    Link(tcp.place).exchange(tcp.request, tcp.reply)


def test_one_connection(tcp):
    tcp.sim.tell("rack:one-connection")
    assert Link(tcp.place).receive(1) == b""
    tcp.expect_health()


def test_deaf_after_connect(tcp):
    tcp.expect_health()
    tcp.sim.tell("rack:deaf=500ms")
    start, link = time.monotonic(), Link(tcp.place)
    wait_for(lambda: link.send(tcp.request) or link.has_input(), "a reply")
    assert time.monotonic() - start >= 0.5
    link.expect(tcp.reply)


def test_absent_until_cleared_then_for_a_time(bus):
    def present():
        return is_listening(bus.place) if isinstance(bus.place, int) else os.path.lexists(bus.place)

    bus.expect_health()
    bus.sim.tell("rack:absent")
    assert not present() and bus.link.receive(1) == b""
    bus.sim.tell("clear rack")
    bus.link = Link(bus.place)
    bus.expect_health()
    bus.sim.tell("rack:absent=200ms")
    assert bus.link.receive(1) == b""
    wait_for(present)
    Link(bus.place).exchange(bus.request, bus.reply)


def test_commands_on_stdin_and_a_refusal(site):
    port = site.free_port()
    site.define(f"heads: {{rack: {{protocol: modbus-tcp, host: 127.0.0.1, port: {port}}}}}")
    sim = site.spawn(["frontal-sim"], stdin="# a script\n\nrack:\033twice\r\n rack:exception=4")
    sim.wait_until(lambda: len(sim.lines()) == 3, "two answers")
    assert sim.lines()[1:] == ["refused: there is no fault '?twice'; did you mean 'twice'?",
                               "ok: rack:exception=4"]
    Link(port).exchange(tcp_frame(1, read(0, 1)), tcp_frame(1, refusal(4)))


class Rig:
    """Routes 0 and 4 on one line, with device 7 defined on route 0."""

    VALUES = "VAOK007004-2,5000+0,1234+12,346+10,000"

    def __init__(self, site, transport):
        place = site.folder / "bus" if transport == "serial" else site.free_port()
        line = f"serial: {place}, framing: 8N1" if transport == "serial" \
            else f"host: 127.0.0.1, port: {place}"
        self.sim = Simulator(site, f"""
            heads:
              scan: {{protocol: ascii-head, {line}}}
              other: {{protocol: ascii-head, {line}, route: 4}}
            devices:
              rig:
                head: scan
                number: 7
                channels: {{a: {{relay: 1}}, b: {{relay: 2}}, c: {{relay: 3, scale: 2}},
                           d: {{relay: 4}}}}
            """, plant="{rig.a: -2500, rig.b: 123.4, rig.c: 24.6913, rig.d: 10}")
        self.link = Link(place)
        self.expect("AV0070040012002300340045", "AVOK007")

    def expect(self, command, report):
        self.link.exchange(ascii_frame(command), ascii_frame(ACK), ascii_frame(report))

    def expect_health(self):
        self.expect("VA007", self.VALUES)


@pytest.fixture(params=["serial", "tcp"])
def rig(site, request):
    return Rig(site, request.param)


def test_ascii_commands_and_their_results(rig):
    rig.link.exchange(b"0001VA007BF\r", ascii_frame(ACK), ascii_frame(rig.VALUES))
    rig.expect("AV0070010012", "AVE5007")
    rig.expect("AV00800200150995", "AVOK008")
    rig.expect("VA008", "VAOK008002DEBORDE+0,0000")
    rig.expect("SV008", "SVOK008")
    rig.expect("SV008", "SVE6008")
    rig.expect("VA008", "VAE6008")
    rig.expect("RG0201201005M01302100D", "RGOK0000201201OK01302OK")
    for command in ("XX", "V", "VA07", "AV0090010016", "AV0090020012", "RG0101201005X"):
        rig.link.exchange(ascii_frame(command), ascii_frame(NAK + "2"))
    rig.link.exchange(b"0001VA00700\r", ascii_frame(NAK + "3"))
    rig.link.send(b"noise\r\n" + ascii_frame("VA007", route=2))
    rig.expect_health()


def test_ascii_heads_work_at_the_same_time_on_one_command_each(rig):
    rig.link.exchange(
        ascii_frame("VA007", 0, 10) + ascii_frame("VA007", 4, 11) + ascii_frame("SV007", 0, 12),
        ascii_frame(ACK, 0, 10), ascii_frame(ACK, 4, 11), ascii_frame(NAK + "1", 0, 12),
        ascii_frame(rig.VALUES, 0, 10), ascii_frame("VAE6007", 4, 11))


def test_ascii_faults(rig):
    request, ack, report = ascii_frame("VA007"), ascii_frame(ACK), ascii_frame(rig.VALUES)
    cases = {
        "silent": b"",
        "nak=3": ascii_frame(NAK + "3"),
        "twice": ack + report * 2,
        "late=30ms": ack + report,
        "drip=1ms": ack + report,
        "echo": request + ack + report,
        "stray-byte": ack + b"\0" + report,
        "bad-checksum": ack + report[:-2] + (b"1\r" if report[-2:] == b"0\r" else b"0\r"),
        "wrong-unit": ascii_frame(ACK, 1) + ascii_frame(rig.VALUES, 1),
        "sensor-fault": ack + ascii_frame("VAE8007"),
        "over-range": ack + ascii_frame("VAOK007004" + "DEBORDE" * 4),
        "over-range=2": ack + ascii_frame(rig.VALUES.replace("+0,1234", "DEBORDE")),
    }
    for fault, reply in cases.items():
        rig.sim.tell(f"scan:{fault}:once")
        rig.link.exchange(request, reply)
        rig.expect_health()
    for fault, result in (("busy", "01"), ("table-error", "02")):
        rig.sim.tell(f"scan:{fault}:once")
        rig.expect("RG0101201005M", "RGNK0000101201" + result)
    rig.sim.tell("scan:restart")
    rig.expect("VA007", "VAE6007")
    rig.expect("AV0070010012", "AVOK007")
    rig.expect("VA007", "VAOK007001-2,5000")
