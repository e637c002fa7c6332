"""Connections and serial ports that refuse, close, hang or vanish."""

import os
import pathlib
import time

import pytest

from harness import wait_for
from peers import modbus_faults as faults
from peers.modbus import RTU, RTU_OVER_TCP, TCP
from peers.peer import silence
from peers.plant import failures, is_good, steps

pytest_plugins = "peers.fixture"
PROTOCOLS = [TCP, RTU, RTU_OVER_TCP]
on_every_line = pytest.mark.parametrize("protocol", PROTOCOLS)
on_sockets = pytest.mark.parametrize("protocol", [TCP, RTU_OVER_TCP])


def cpu_seconds(process):
    fields = pathlib.Path(f"/proc/{process.pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@on_sockets
def test_heads_behind_one_gateway_share_one_connection(plant, protocol):
    peer = plant.modbus(protocol)
    for unit in range(1, 6):
        plant.unit(f"unit{unit}", peer, unit, period="100ms")
    plant.start(*plant.devices)
    (line,) = plant.site.status()["lines"].values()
    assert line["connections"] == len(peer.port.links) == 1
    for device in plant.devices:
        assert not failures(plant.audit(device))


@on_sockets
def test_connect_pause_follows_every_connection(plant, protocol):
    peer = plant.modbus(protocol)
    peer.inject(faults.deaf_after_connecting(0.2))
    plant.unit("meter", peer, connect_pause="700ms")
    plant.start("meter")
    peer.port.hang_up()
    plant.wait_good("meter")
    assert plant.head_status("meter")["timeouts"] == 0
    plant.audit("meter")
    assert len(peer.port.links) == 2
    assert all(request.time - request.link.opened >= 0.2 for request in peer.log)


@on_sockets
@pytest.mark.parametrize("fault", [faults.answer_and_hang_up, faults.hang_up],
                         ids=["between scans", "as the read goes out"])
def test_closed_idle_connection_leaves_no_gap_and_no_event(plant, protocol, fault):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, addresses=[0], period="300ms", retries=0)
    plant.start("meter")
    for _ in range(4):
        plant.suffer(peer, fault, "meter")
    scans = plant.audit("meter")
    assert not failures(scans)
    assert set(steps([scan.time for scan in scans])) == {300}
    assert len(peer.port.links) == 5
    assert not plant.events("head_silent") + plant.events("head_fault")


@on_every_line
def test_head_that_is_absent_at_start_and_then_reboots_recovers(plant, protocol):
    peer = plant.modbus(protocol)
    peer.port.unplug()
    plant.unit("meter", peer, timeout="500ms")
    plant.start()
    for _ in range(2):
        plant.wait_state("meter", "out_of_service")
        plant.wait_reason("meter.r0", "unreachable")
        peer.port.plug()
        plant.wait_good("meter")
        assert plant.head_status("meter")["state"] == "in_service"
        peer.port.unplug()
    plant.wait_state("meter", "out_of_service")
    plant.audit("meter")
    assert (len(plant.events("head_silent")), len(plant.events("head_back"))) == (3, 2)


@on_sockets
def test_connection_that_stays_open_and_dead_is_replaced(plant, protocol):
    """A gateway that has lost the connection without closing it answers only on a new one."""
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, timeout="100ms")
    plant.start("meter")
    plant.wait_hits(peer.inject(silence, link=peer.port.links[-1]))
    plant.wait_good("meter")
    assert failures(plant.audit("meter"))


def test_long_failure_is_retried_within_5_s_and_logged_once(plant):
    peers = {f"meter{index}": plant.modbus(protocol) for index, protocol in enumerate(PROTOCOLS)}
    for name, peer in peers.items():
        plant.unit(name, peer, 17, addresses=[300], timeout="300ms")
    plant.start(*peers)
    lines = {name: plant.head_status(name)["line"] for name in peers}
    muted = {name: peer.inject(silence) for name, peer in peers.items()}
    for name in peers:
        plant.wait_state(name, "out_of_service")
    # Long enough for a pause that went on doubling to pass 5 s.
    for injection in muted.values():
        wait_for(lambda: injection.hits[-1].time - injection.hits[0].time > 12, "12 s of probes")
        injection.lift()
    plant.wait_good(*peers)

    for name, peer in peers.items():
        assert failures(plant.audit(name))
        assert max(steps([request.time for request in peer.log])) < 5 + 1
        (event,) = plant.events("head_silent", head=name)
        for fact in (lines[name], "unit 17", "function 3", "300", "301", "timeout"):
            assert fact in event["text"]
        assert len(plant.events("head_back", head=name)) == 1
        assert plant.site.frontal.stderr.count(event["text"]) == 1
        assert len([line for line in plant.site.frontal.stderr.splitlines() if name in line]) < 10


@on_every_line
def test_lasting_exception_is_logged_once_each_way(plant, protocol):
    peer = plant.modbus(protocol)
    plant.unit("meter", peer, 17, addresses=[300], period="20ms")
    plant.start("meter")
    line = plant.head_status("meter")["line"]
    plant.suffer(peer, faults.exception(4), "meter", times=30)
    wait_for(lambda: plant.events("head_fault_end"), "the end of the fault")
    assert failures(plant.audit("meter"))
    (event,) = plant.events("head_fault")
    for fact in (line, "unit 17", "function 3", "300", "301", "failure"):
        assert fact in event["text"]
    assert len(plant.events("head_fault_end")) == 1


def test_vanished_adapter_is_closed_and_reopened_by_its_path(plant):
    peer = plant.modbus(RTU)
    plant.unit("meter", peer, period="100ms")
    plant.start("meter")
    frontal, terminal = plant.site.frontal, peer.port.terminal
    assert terminal in frontal.descriptors()
    peer.port.unplug()
    # While the old name is held open, the adapter would come back under another.
    wait_for(lambda: not any(name.startswith("/dev/pts/") for name in frontal.descriptors()),
             "the port to be closed")
    began, used = time.monotonic(), cpu_seconds(frontal)
    plant.wait_reason("meter.r0", "unreachable")
    plant.site.wait_vectors("meter", 15)
    assert cpu_seconds(frontal) - used < 0.2 * (time.monotonic() - began), "it spins"
    peer.port.plug()
    plant.wait_good("meter")
    assert failures(plant.audit("meter"))


def test_serial_port_is_locked_against_a_second_master(plant):
    peer = plant.modbus(RTU)
    plant.unit("meter", peer)
    plant.start("meter")
    refused = plant.site.ctl("probe", "--serial", peer.port.path, "--baud", 115200,
                             "--framing", "8N1", "--holding", 400, status=1)
    assert str(peer.port.path) in refused.stderr
    plant.wait_good("meter")
    assert not peer.requests(address=400) and not failures(plant.audit("meter"))


@pytest.mark.parametrize("keys, silence_needed", [
    ({"baud": 9600}, 3.5 * 10 / 9600),
    ({"baud": 115200}, 0.00175),
    ({"baud": 115200, "frame_gap": "20ms"}, 0.02175),
], ids=["9600", "115200", "frame_gap"])
def test_rtu_frames_are_kept_apart(plant, keys, silence_needed):
    peer = plant.modbus(RTU)
    plant.unit("meter", peer, addresses=(0, 100, 200), period="200ms", **keys)
    plant.start("meter")
    requests = plant.wait_requests(peer, 9)
    assert min(following.time - request.answered
               for request, following in zip(requests, requests[1:])) >= silence_needed


@pytest.mark.parametrize("ailment", ["refusing", "mute", "dripping", "slow to connect"])
def test_24_healthy_lines_miss_nothing_beside_a_sick_one(plant, ailment):
    sick = plant.modbus(TCP)
    {"refusing": sick.port.unplug, "slow to connect": sick.port.clog,
     "mute": lambda: sick.inject(silence), "dripping": lambda: sick.inject(faults.drip(0.3)),
     }[ailment]()
    # Its timeout is several periods long, so any wait for it would cost the others a scan.
    plant.unit("sick", sick, period="500ms", timeout="1500ms")
    healthy = [f"line{index}" for index in range(24)]
    for index, name in enumerate(healthy):
        plant.unit(name, plant.modbus(PROTOCOLS[index % 3]), index + 2, period="500ms")
    plant.start()
    plant.site.wait_vectors(healthy[-1], 9)
    wait_for(lambda: plant.site.vectors("sick"), "a first scan of the sick line")
    status = plant.site.status()

    for name in healthy:
        assert status["devices"][name]["overruns"] == status["heads"][name]["errors"] == 0
        scans = plant.audit(name)
        assert len(scans) >= 9 and all(map(is_good, scans[:9])) and not failures(scans)
        assert set(steps([scan.time for scan in scans])) == {500}
    assert status["heads"]["sick"]["errors"] > 0 and not any(map(is_good, plant.audit("sick")))


def test_line_that_was_slow_to_connect_recovers(plant):
    peer = plant.modbus(TCP)
    peer.port.clog()
    plant.unit("meter", peer, timeout="200ms")
    plant.start()
    plant.wait_state("meter", "out_of_service")
    peer.port.plug()
    plant.wait_good("meter")
    plant.audit("meter")
