"""frontal-sim, read by independent clients and by the frontal."""

import csv
import os
import re
import resource
import signal
import struct

import pytest
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.framer.rtu_framer import ModbusRtuFramer

from harness import PATIENCE, PROJECT, wait_for
from sim_support import (ACK, Link, Simulator, ascii_frame, read, refusal, rtu_frame, tcp_frame,
                         words)

# Each channel's definition, its value, and its registers from address 0 on.
CHANNELS = {
    "cold": ("holding: 0, type: int16, scale: 0.01", -26.15, "F5C9"),
    "loop": ("holding: 1, scale: 0.000625, offset: -2.5", 5, "2EE0"),
    "count": ("holding: 2, type: uint32, order: CDAB", 0x12345678, "5678 1234"),
    "real": ("holding: 4, type: float32, order: DCBA", 1.5, "0000 C03F"),
    "wide": ("holding: 6, type: int64", -2, "FFFF FFFF FFFF FFFE"),
    "double": ("holding: 10, type: float64, order: BADC", -0.1, "B9BF 9999 9999 9A99"),
    "dial": ("holding: 14, type: bcd32", 20260115, "2026 0115"),
    "name": ("holding: 16, type: string, length: 3", "OVEN7", "4F56 454E 3700"),
    "low": ("holding: 19, bit: 1", 1, "8002"),
    "high": ("holding: 19, bit: 15", 1, ""),
    "off": ("holding: 19, bit: 2", 0, ""),
    "power": ("holding: 20, exponent: factor", 12.34, "04D2"),
    "factor": ("holding: 21, type: int16", -2, "FFFE"),
    "level": ("input: 5", 77, ""),
    "pump": ("coil: 9", 1, ""),
    "door": ("discrete: 2", 1, ""),
}
REGISTERS = [int(word, 16) for _, _, wire in CHANNELS.values() for word in wire.split()]
PLANT = "\n".join(f"oven.{name}: {value}" for name, (_, value, _) in CHANNELS.items())
PROTOCOLS = ["modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp"]


def oven(site, protocol):
    """Definitions with a second unit on the line, and the line's port or path."""
    place = site.folder / "bus" if protocol == "modbus-rtu" else site.free_port()
    line = f"serial: {place}, baud: 115200, framing: 8N1" if protocol == "modbus-rtu" \
        else f"host: 127.0.0.1, port: {place}"
    channels = ", ".join(f"{name}: {{{keys}}}" for name, (keys, _, _) in CHANNELS.items())
    return f"""
        heads:
          rack: {{protocol: {protocol}, {line}, unit_id: 7}}
          other: {{protocol: {protocol}, {line}, unit_id: 8}}
        devices:
          oven: {{head: rack, period: 100ms, channels: {{{channels}}}}}
          tank: {{head: other, period: 100ms, channels: {{level: {{holding: 0}}}}}}
        """, place


def one_head(channels, head="host: 127.0.0.1", protocol="modbus-tcp", device=""):
    return f"""
        heads:
          rack: {{protocol: {protocol}, {head}}}
        devices:
          oven: {{head: rack, {device} channels: {{{channels}}}}}
        """


def on_tcp(site, channels, **options):
    port = site.free_port()
    return one_head(channels, f"host: 127.0.0.1, port: {port}, timeout: 10s", **options), port


def on_serial(path):
    return one_head("t1: {holding: 0}", f"serial: {path}, framing: 8N1", "modbus-rtu")


def recording(site, text):
    path = site.folder / "recording.csv"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_pymodbus_reads_every_type_and_both_units(site, protocol):
    definitions, place = oven(site, protocol)
    Simulator(site, definitions, plant=PLANT + "\ntank.level: 888")
    if protocol == "modbus-rtu":
        client = ModbusSerialClient(str(place), baudrate=115200, timeout=PATIENCE)
    else:
        framer = {} if protocol == "modbus-tcp" else {"framer": ModbusRtuFramer}
        client = ModbusTcpClient("127.0.0.1", place, timeout=PATIENCE, **framer)
    with client:
        assert client.read_holding_registers(0, 23, slave=7).registers == REGISTERS + [0]
        assert client.read_holding_registers(7, 4, slave=7).registers == REGISTERS[7:11]
        assert client.read_input_registers(4, 2, slave=7).registers == [0, 77]
        assert client.read_coils(8, 3, slave=7).bits[:3] == [False, True, False]
        assert client.read_discrete_inputs(2, 1, slave=7).bits[0]
        assert client.read_holding_registers(0, 1, slave=8).registers == [888]


@pytest.mark.parametrize("protocol", PROTOCOLS[:2])
def test_mbpoll_reads_the_same(site, protocol):
    definitions, place = oven(site, protocol)
    Simulator(site, definitions, plant=PLANT)
    line = ["-p", place, "127.0.0.1"] if protocol == "modbus-tcp" \
        else ["-m", "rtu", "-P", "none", place]
    printed = site.run("mbpoll", "-1", "-0", "-o", 10, "-a", 7, "-r", 0, "-c", len(REGISTERS),
                       "-t", "4:hex", *line).stdout
    assert [int(word, 16) for word in re.findall(r"\]:\s+(0x\w+)", printed)] == REGISTERS


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_frontal_gets_back_the_plants_values(site, protocol):
    Simulator(site, oven(site, protocol)[0], plant=PLANT + "\ntank.level: 888")
    site.start()
    for channel in ("oven.cold", "oven.level", "oven.pump", "oven.door", "tank.level"):
        site.wait_quality(channel)
    values = {name: entry["value"] for name, entry in site.get("oven", "tank").items()}
    assert values == {"tank.level": 888,
                      **{f"oven.{name}": value for name, (_, value, _) in CHANNELS.items()}}


@pytest.mark.parametrize("transport", ["serial", "tcp"])
def test_the_frontal_acquires_from_ascii_heads_and_rides_out_a_restart(site, transport):
    line = f"serial: {site.folder}/bus, baud: 115200, framing: 8N1" if transport == "serial" \
        else f"host: 127.0.0.1, port: {site.free_port()}"
    heads = ", ".join(f"h{i}: {{protocol: ascii-head, {line}, route: {i}}}" for i in range(6))
    devices = ", ".join(
        f"d{i}: {{head: h{i}, number: {i + 1}, period: 200ms, channels: {{"
        "a: {relay: 1, range: 10V, scale: 0.001}, b: {relay: 2, range: 10mV, offset: 100}}}"
        for i in range(6))
    sim = Simulator(site, f"heads: {{{heads}}}\ndevices: {{{devices}}}",
                    plant="\n".join(f"d{i}.a: -{i}.25\nd{i}.b: 10{i}.5" for i in range(6)))
    site.start()
    for i in range(6):
        assert site.wait_quality(f"d{i}.a")["value"] == -i - 0.25
        assert site.wait_quality(f"d{i}.b")["value"] == 100.5 + i
    sim.tell("h3:restart")
    sim.tell("h3:over-range=2")
    site.wait_quality("d3.b", "bad")
    site.wait_vectors("d3", 2)
    assert site.wait_quality("d3.a")["value"] == -3.25


def test_the_frontal_moves_to_the_backup_when_the_heartbeat_freezes(site):
    beat = "protocol: modbus-tcp, host: 127.0.0.1, heartbeat: {holding: 9, within: 300ms}"
    sim = Simulator(site, f"""
        heads:
          main: {{{beat}, port: {site.free_port()}, backup: twin}}
          twin: {{{beat}, port: {site.free_port()}}}
        devices:
          oven: {{head: main, period: 50ms, channels: {{t1: {{holding: 0}}}}}}
        """, plant="oven.t1: 42")
    site.start()
    site.wait_quality("oven.t1")
    sim.tell("main:frozen")
    sim.tell("twin:frozen")
    wait_for(lambda: "heartbeat" in (site.get("oven.t1")["oven.t1"]["reason"] or ""))
    sim.tell("clear twin")
    assert site.wait_quality("oven.t1")["value"] == 42


@pytest.mark.parametrize("example", sorted((PROJECT / "conf/examples").glob("*.yaml")),
                         ids=lambda path: path.stem)
def test_default_values_are_good_for_the_example_instruments(site, example):
    text = re.sub(r"host: [^\s,}]+", "host: 127.0.0.1", example.read_text(encoding="utf-8"))
    text = re.sub(r"port: \d+", f"port: {site.free_port()}", text)
    text = re.sub(r"serial: [^\s,}]+", f"serial: {site.folder}/bus", text)
    sim = Simulator(site, re.sub(r"framing: \w+", "framing: 8N1", text))
    site.start()
    devices = site.status()["devices"]
    wait_for(lambda: {entry["quality"] for entry in site.get(*devices).values()} == {"good"},
             lambda: f"good values, not {site.get(*devices)}")
    assert sim.process.stderr == ""


def test_a_published_recording_is_acquired_value_for_value(site, reference_data):
    path = reference_data / "recordings/Vettori_Sloped_46.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    names = list(rows[0])[1:]
    # Two requests a scan, which must not make two rows.
    definitions, port = on_tcp(site, ", ".join(
        f"{name}: {{holding: {i + 100 * (i // 10)}, type: int16, scale: 0.01}}"
        for i, name in enumerate(names)), device="period: 10ms,")
    sim = Simulator(site, definitions, "--recording", path, "--step", "scan")

    link = Link(port)
    for row in rows + rows[:1]:
        hundredths = [round(float(row[name]) * 100) for name in names]
        link.exchange(tcp_frame(1, read(0, 10)), tcp_frame(1, words(*hundredths[:10])))
        link.exchange(tcp_frame(1, read(110, 10)), tcp_frame(1, words(*hundredths[10:])))

    sim.process.stop()
    Simulator(site, definitions, "--recording", path, "--step", "scan")
    site.start()
    site.wait_vectors("oven", 200)
    assert site.frontal.stop() == 0
    exported = [[row[name] for name in names] for row in site.export("oven") if row[names[0]]]
    assert len(exported) > 100
    assert exported == [[row[name] for name in names] for row in rows[:len(exported)]]


def test_a_loggers_file_is_matched_by_labels(site, reference_data):
    definitions, port = on_tcp(site, """
        roof: {holding: 0, type: int16, scale: 0.1, label: "Temperatur Sensor 1 [ °C]"},
        open: {holding: 1, type: int16, scale: 0.1, label: "Temperatur Sensor 6 [ °C]"}""")
    Simulator(site, definitions, "--step", "scan",
              "--recording", reference_data / "recordings/solar-20170715.csv")
    link = Link(port)
    for tenths in (118, 118, 118, 117):
        link.exchange(tcp_frame(1, read(0, 2)), tcp_frame(1, words(tenths, 65536 - 888)))


def test_an_empty_cell_is_never_served_as_a_value(site):
    definitions, port = on_tcp(site, """
        coded: {holding: 0, type: int64, invalid: [0x7FFFFFFFFFFFFFFE]},
        real: {holding: 4, type: float32}, plain: {holding: 6}, modelled: {holding: 7}""")
    path = recording(site, "t;coded;oven.real;plain;spare\n0;;;1;x\n1;2\n2;3;1,5;;x\n")
    sim = Simulator(site, definitions, "--recording", path, "--step", "scan",
                    plant="oven.modelled: 9")
    link = Link(port)
    link.exchange(tcp_frame(1, read(0, 8)),
                  tcp_frame(1, words(0x7FFF, 0xFFFF, 0xFFFF, 0xFFFE, 0x7FC0, 0, 1, 9)))
    link.exchange(tcp_frame(1, read(0, 8)), tcp_frame(1, refusal(4)))
    assert f"{path}:3: warning: row skipped" in sim.process.stderr
    assert "column 'spare'" in sim.process.stderr


def test_timed_rows_advance_and_loop_whatever_is_read(site):
    definitions, port = on_tcp(site, "t1: {holding: 0}")
    path = recording(site, "t1\n1\n2\n3\n")
    link, seen = None, []

    def current():
        link.send(tcp_frame(1, read(0, 1)))
        seen.append(struct.unpack(">9xH", link.receive(11))[0])
        return seen[-1]

    sim = Simulator(site, definitions, "--recording", path, "--step", "1h")
    link = Link(port)
    assert [current() for _ in range(3)] == [1, 1, 1]
    sim.process.stop()
    Simulator(site, definitions, "--recording", path, "--step", "37ms")
    link = Link(port)
    for value in (3, 1, 2):
        wait_for(lambda: current() == value)
    assert set(seen) == {1, 2, 3}


def test_a_value_beyond_its_type_is_named_once(site):
    definitions, port = on_tcp(site, "t1: {holding: 0, type: int16, scale: 0.01}")
    sim = Simulator(site, definitions, plant="oven.t1: 850")
    for _ in range(2):
        Link(port).exchange(tcp_frame(1, read(0, 1)), tcp_frame(1, words(32767)))
    assert sim.process.stderr.count("oven.t1: the raw value 85000 does not fit int16") == 1


def test_it_listens_on_loopback_whatever_the_host(site):
    port = site.free_port()
    definitions = one_head("t1: {holding: 0}", f"host: rack.invalid, port: {port}")

    def addresses():
        with open("/proc/net/tcp") as table:
            return [row[1].split(":")[0] for row in map(str.split, table)
                    if row[1].endswith(f":{port:04X}") and row[3] == "0A"]

    sim = Simulator(site, definitions)
    assert addresses() == ["0100007F"]
    assert "is played on 127.0.0.1" in sim.process.stderr
    second = site.run("frontal-sim", status=1)
    assert re.search(rf"site.yaml:3:\d+: cannot listen on 127.0.0.1 port {port}", second.stderr)
    sim.process.stop()
    Simulator(site, definitions, "--listen", "127.0.0.9")
    assert addresses() == ["0900007F"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_removes_the_link_and_the_fifo(site, number):
    path = site.folder / "bus"
    sim = Simulator(site, on_serial(path))
    assert path.is_char_device() and sim.fifo.is_fifo()
    sim.process.signal(number)
    assert sim.process.wait() == 0
    assert sim.process.lines() == ["ready: 1 head on 1 line"]
    assert not os.path.lexists(path) and not sim.fifo.exists()


def test_only_a_dead_ptys_link_is_replaced(site):
    path = site.folder / "bus"
    site.define(on_serial(path))
    path.write_text("precious")
    assert "exists and is left as it is" in site.run("frontal-sim", status=1).stderr
    assert path.read_text() == "precious"

    path.unlink()
    path.symlink_to(site.folder / "unplugged-adapter")
    site.run("frontal-sim", status=1)
    assert os.readlink(path) == str(site.folder / "unplugged-adapter")

    path.unlink()
    path.symlink_to("/dev/pts/999999")
    Simulator(site, on_serial(path), plant="oven.t1: 5")
    site.run("frontal-sim", status=1)
    Link(path).exchange(rtu_frame(1, read(0, 1)), rtu_frame(1, words(5)))


def test_a_path_under_dev_needs_a_named_port(site):
    path = f"/dev/{site.instance}"
    site.define(on_serial(path))
    assert "--serial HEAD=PORT" in site.run("frontal-sim", status=1).stderr
    near, far, _ = site.pty_pair()
    Simulator(site, on_serial(path), "--serial", f"rack={far}", plant="oven.t1: 5")
    Link(near).exchange(rtu_frame(1, read(0, 1)), rtu_frame(1, words(5)))
    assert not os.path.lexists(path)


def test_more_than_1024_descriptors(site):
    count, (_, hard) = 600, resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 2048:
        pytest.skip("the hard limit on open files is below 2048")
    port = site.free_port()
    heads = "".join(f"  h{i}: {{protocol: modbus-rtu-over-tcp, host: 127.0.0.1, port: {port},"
                    f" unit_id: {i}}}\n" for i in (1, 2))
    heads += "".join(f"  s{i}: {{protocol: ascii-head, serial: {site.folder}/s{i}, framing: 8N1}}\n"
                     for i in range(count // 2))
    sim = Simulator(site, f"heads:\n{heads}", limits=["--nofile=1024:"])
    links = [Link(port) for _ in range(count)]
    for link in links:
        link.exchange(rtu_frame(2, read(0, 1)), rtu_frame(2, words(0)))
    Link(site.folder / "s299").exchange(ascii_frame("SV001"), ascii_frame(ACK))
    assert len(sim.process.descriptors()) > 1024


@pytest.mark.parametrize("arguments, status, cause", [
    (["--fault", "rak:silent"], 2, "did you mean 'rack'?"),
    (["--fault=rack:silnet"], 2, "did you mean 'silent'?"),
    (["--fault", "rack"], 2, "HEAD:KIND"),
    (["--fault", "rack:late=5"], 2, "takes a duration"),
    (["--fault", "rack:exception=99"], 2, "from 1 to 11"),
    (["--fault", "rack:silent:0"], 2, "number of times"),
    (["--fault", "rack:nak"], 2, "needs an ASCII head"),
    (["--serial", "rack=port"], 2, "not on a serial line"),
    (["--step", "1s"], 2, "need --recording"),
    (["--recording", "recording.csv", "--step", "5"], 2, "--step takes a duration"),
    (["--recording", "recording.csv"], 1, "two columns have the title 't1'"),
    (["--recording", "nowhere.csv"], 1, "cannot read nowhere.csv"),
    (["--plant", "nowhere.yaml"], 1, "nowhere.yaml"),
    (["--listen", "everywhere"], 1, "not an IPv4 or IPv6 address"),
    (["--control", "recording.csv"], 1, "is not a FIFO"),
])
def test_wrong_options_are_refused_with_their_cause(site, arguments, status, cause):
    site.define(on_tcp(site, "t1: {holding: 0}")[0])
    recording(site, "t1,t1\n1,2\n")
    sim = site.run("frontal-sim", *arguments, status=status)
    assert cause in sim.stderr and sim.stdout == ""


def test_the_manual_names_every_option_and_fault(site):
    manual = (PROJECT / "man/frontal-sim.1").read_text()
    options = re.findall(r"^  --([a-z-]+)", site.run("frontal-sim", "--help").stdout, re.MULTILINE)
    faults = re.findall(r"^[a-z-]+", site.run("frontal-sim", "--list-faults").stdout, re.MULTILINE)
    assert len(options) > 10 and len(faults) > 20
    assert [name for name in options if f" -{name}" not in manual] == []
    assert [name for name in faults if not re.search(rf"^\.It Cm .*{name}", manual, re.M)] == []
