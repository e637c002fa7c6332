"""The ASCII head protocol, against a peer that shares no code with the product."""

import random

import pytest

from harness import wait_for
from peers import ascii_head as faults
from peers.ascii_head import ACK, frame
from peers.peer import silence
from peers.plant import failures

pytest_plugins = "peers.fixture"
pytestmark = pytest.mark.parametrize("medium", ["serial", "tcp"])
DEFINITION = "AV007002" + "0014" + "0024"
MOVE = "RG01" + "012" + "03" + "025" + "M"


@pytest.fixture
def peer(plant, medium):
    assert frame(0, "001", "VA007") == b"0001VA007BF\r", "the peer itself must be right"
    return plant.ascii(medium)


def test_device_is_defined_at_start_and_removed_at_stop_and_at_shutdown(plant, peer):
    plant.station("oven", peer, route=3)
    plant.start("oven")
    head = peer.heads[3]
    assert head.devices == {7: [(1, "4"), (2, "4")]}
    plant.site.ctl("stop", "oven")
    wait_for(lambda: not head.devices, "SV")
    plant.site.ctl("start", "oven")
    plant.wait_good("oven")
    plant.site.ctl("shutdown")
    plant.site.frontal.wait()
    wait_for(lambda: not head.devices, "SV")
    assert not failures(plant.audit("oven"))
    assert [message for message in peer.messages() if message[:2] != "VA"] \
        == [DEFINITION, "SV007"] * 2
    assert {command.route for command in peer.log} == {3}


def test_every_device_is_removed_on_sigterm_although_one_head_is_mute(plant, peer):
    plant.station("mute", peer, route=0, number=1)
    plant.station("oven", peer, route=1, number=2)
    plant.device("kiln", "oven", plant.relays(3), number=3)
    plant.start("mute", "oven", "kiln")
    peer.inject(silence, route=0)
    for device in plant.devices:
        plant.audit(device)
    wait_for(lambda: not peer.heads[1].devices, "SV for both devices")


def test_each_range_gives_millivolts(plant, peer):
    readings = [
        ("10V", "2", "+9,8765", 9876.5), ("10V", "2", "-10,000", -10000),
        ("10V", "2", " +1,001", 1001), ("1V", "3", "+0,1234", 123.4),
        ("1V", "3", "-0,0007", -0.7), ("100mV", "4", "+99,999", 99.999),
        ("100mV", "4", "  -0,29", -0.29), ("10mV", "5", "+4,0961", 4.0961),
        ("10mV", "5", "-00,001", -0.001), ("10mV", "5", " +0,000", 0),
    ]
    # Relays in falling order: values come in the order of the definition, whatever that is.
    relays = range(990, 0, -99)
    peer.heads[0].readings = {relay: reading[2] for relay, reading in zip(relays, readings)}
    plant.head("rack", peer, route=0)
    plant.device("oven", "rack", {f"r{relay}": {"relay": relay, "range": reading[0]}
                                  for relay, reading in zip(relays, readings)}, number=999)
    plant.start("oven")
    assert dict(peer.heads[0].devices[999]) \
        == {relay: reading[1] for relay, reading in zip(relays, readings)}
    assert [entry["value"] for entry in plant.site.json("get", "oven")] \
        == [reading[3] for reading in readings]


@pytest.mark.parametrize("text, reason",
                         [("DEBORDE", "over range"), ("+1,2x45", ""), (" " * 7, "")],
                         ids=["over range", "no number", "blank"])
def test_unreadable_value_is_never_good(plant, peer, text, reason):
    plant.station("oven", peer, relays=(1, 2, 3), timeout="500ms")
    plant.start("oven")
    peer.heads[0].readings[2] = text
    plant.wait_reason("oven.r2", reason)
    del peer.heads[0].readings[2]
    plant.wait_good("oven")
    lost = failures(plant.audit("oven"))
    assert lost
    if text == "DEBORDE":
        assert all(scan.sources["r1"] and scan.sources["r3"] for scan in lost)


@pytest.mark.parametrize("faults_played", [
    [faults.nak(1), faults.nak(2), faults.nak(3)],
    [faults.corrupt_report, faults.corrupt_ack],
    [silence, faults.no_report],
], ids=["NAK", "bad checksum", "silence"])
def test_command_is_sent_again_within_the_scan(plant, peer, faults_played):
    plant.station("oven", peer, timeout="400ms")
    plant.start("oven")
    for fault in faults_played:
        retries = plant.head_status("oven")["retries"]
        (hit,) = plant.suffer(peer, fault, "oven").hits
        assert peer.log[hit.serial + 1].message == hit.message == "VA007"
        assert plant.head_status("oven")["retries"] > retries
    assert not failures(plant.audit("oven"))


@pytest.mark.parametrize("fault", [faults.nak(1), silence, faults.no_report],
                         ids=["NAK", "silence", "report lost"])
def test_definition_survives_a_fault(plant, peer, fault):
    injection = peer.inject(fault, times=1, verb="AV")
    plant.station("oven", peer, timeout="300ms")
    plant.start("oven")
    assert injection.hits and peer.heads[0].devices == {7: [(1, "4"), (2, "4")]}
    plant.audit("oven")


def test_acknowledgement_and_report_each_have_their_own_watchdog(plant, peer):
    def slow_twice(command):
        command.send(command.framed(ACK), 0.9)
        command.send(command.framed(command.execute()), 0.9)
    plant.station("oven", peer, timeout="1500ms", retries=0)
    plant.start("oven")
    plant.suffer(peer, slow_twice, "oven")
    assert plant.head_status("oven")["timeouts"] == 0
    assert not failures(plant.audit("oven"))


def test_head_that_rejects_everything_is_named_as_the_cause(plant, peer):
    plant.station("oven", peer)
    plant.start("oven")
    refusing = peer.inject(faults.nak(2))
    plant.wait_reason("oven.r1", "rejects")
    refusing.lift()
    plant.wait_good("oven")
    assert failures(plant.audit("oven"))


def test_silent_head_goes_out_of_service_and_spares_its_neighbour(plant, peer):
    plant.station("mute", peer, route=0, number=1, timeout="700ms")
    plant.station("oven", peer, route=1, number=2)
    plant.start("mute", "oven")
    muted = peer.inject(silence, route=0)
    plant.wait_state("mute", "out_of_service")
    muted.lift()
    plant.wait_good("mute")
    assert muted.hits[1].serial - muted.hits[0].serial > 2, "the line waited for the silent head"
    assert failures(plant.audit("mute")) and not failures(plant.audit("oven"))
    assert [event["head"] for event in plant.events("head_silent")] == ["mute"]
    assert [event["head"] for event in plant.events("head_back")] == ["mute"]


def test_late_report_is_not_taken_for_the_next_scan(plant, peer):
    plant.station("oven", peer, timeout="200ms", retries=0)
    plant.start("oven")
    (hit,) = plant.suffer(peer, faults.overtaken, "oven").hits
    scans = plant.audit("oven")
    assert failures(scans) and hit not in [scan.sources["r1"] for scan in scans]


def test_report_that_does_not_fit_its_command_is_rejected(plant, peer):
    plant.station("oven", peer, timeout="200ms", retries=0)
    plant.start("oven")
    value = "+77,777"
    for text in (f"VAOK008002{value * 2}", f"VAOK007001{value}", f"VAOK007003{value * 3}",
                 f"VAOK007002{value}", f"VAOK007002{value * 3}", "VAOK007", "AVOK007"):
        plant.suffer(peer, faults.report(text), "oven")
    assert len(failures(plant.audit("oven"))) >= 7


def test_noise_and_dripping_cost_no_scan(plant, peer):
    plant.station("oven", peer, timeout="1s")
    plant.start("oven")
    for noise in (b"\0", b"\r\n", b"\xFF" * 3000 + b"\r", frame(5, "001", "VAOK007")):
        plant.suffer(peer, faults.noise_before(noise), "oven")
    plant.suffer(peer, faults.drip(0.003), "oven")
    assert not failures(plant.audit("oven"))


def test_head_that_restarts_is_defined_again(plant, peer):
    plant.station("oven", peer)
    plant.device("kiln", "oven", plant.relays(3), number=8)
    plant.start("oven", "kiln")
    peer.board.call(peer.heads[0].devices.clear)
    plant.wait_good("oven", "kiln")
    assert peer.messages(verb="AV").count(DEFINITION) == 2
    assert len(failures(plant.audit("oven"))) <= 1 and len(failures(plant.audit("kiln"))) <= 1
    assert plant.events("head_restarted", head="oven")


def test_line_that_vanishes_with_its_head_recovers(plant, peer):
    plant.station("oven", peer, timeout="500ms")
    plant.start("oven")
    peer.port.unplug()
    plant.wait_state("oven", "out_of_service")
    peer.heads[0].devices.clear()
    peer.port.plug()
    plant.wait_good("oven")
    assert failures(plant.audit("oven"))


def test_definition_left_by_another_run_is_replaced(plant, peer):
    peer.heads[0].devices[7] = [(8, "4"), (9, "4")]
    plant.station("oven", peer)
    plant.start("oven")
    plant.audit("oven")
    assert [message for message in peer.messages() if message[:2] != "VA"][:3] \
        == [DEFINITION, "SV007", DEFINITION]


def test_sensor_fault_is_bad_for_its_device_alone(plant, peer):
    plant.station("oven", peer)
    plant.device("kiln", "oven", plant.relays(3), number=8)
    plant.start("oven", "kiln")
    peer.heads[0].faulty.add(7)
    plant.wait_reason("oven.r1", "sensor fault")
    plant.site.wait_vectors("oven", 5)
    assert plant.head_status("oven")["state"] == "in_service"
    peer.heads[0].faulty.clear()
    plant.wait_good("oven")
    assert failures(plant.audit("oven")) and not failures(plant.audit("kiln"))
    assert len(plant.events("head_fault")) <= 1


def test_six_heads_work_at_once_on_one_line(plant, peer):
    """No head reports until all six have a command, and then they do so in any order."""
    for route in range(6):
        plant.station(f"head{route}", peer, route, number=7, period="100ms")
    plant.start(*plant.devices)
    chance, waiting = random.Random(1), []

    def wait_for_the_others(command):
        command.send(command.framed(ACK))
        waiting.append(command)
        if len(waiting) == 6:
            chance.shuffle(waiting)
            peer.port.send(b"".join(each.framed(each.execute()) for each in waiting))
            waiting.clear()
    plant.wait_hits(peer.inject(wait_for_the_others, times=60, verb="VA"), 60)
    plant.wait_good(*plant.devices)
    assert all(head["errors"] == 0 for head in plant.site.status()["heads"].values())
    for device in plant.devices:
        assert not failures(plant.audit(device))


def test_head_is_given_one_command_at_a_time(plant, peer):
    peer.inject(faults.slow(0.01))
    peer.heads[0].other_reports["ID"] = "IDOK"
    plant.station("oven", peer, period="200ms")
    plant.device("kiln", "oven", plant.relays(3, 4), "200ms", number=8)
    plant.start("oven", "kiln")
    for _ in range(5):
        plant.site.ctl("command", "oven", "ID")
    assert not failures(plant.audit("oven")) and not failures(plant.audit("kiln"))
    assert not [command for command in peer.log if command.found_head_busy]


def test_raw_command_shows_its_report(plant, peer):
    peer.heads[2].other_reports.update({"ID": "IDOK rack 2, v1.4", "XY": "XYOK\x1b[2J"})
    plant.station("oven", peer, route=2)
    plant.start("oven")
    assert plant.site.ctl("command", "oven", "ID").stdout == "IDOK rack 2, v1.4\n"
    assert plant.site.ctl("command", "oven", MOVE).stdout == "RGOK0000101203OK\n"
    assert peer.heads[2].moves == [(12, 3, 25)]
    assert "\x1b" not in plant.site.ctl("command", "oven", "XY").stdout
    assert "syntax" in plant.site.ctl("command", "oven", "ZZ", status=1).stderr
    assert "oven" in plant.site.ctl("command", "ovn", "ID", status=1).stderr
    assert plant.site.ctl("command", "oven", "ID\r2001SV007", status=None).returncode in (1, 2)
    plant.wait_good("oven")
    assert len(peer.requests(verb="ID")) == 1 and not failures(plant.audit("oven"))


def test_move_that_may_have_been_made_is_never_sent_again(plant, peer):
    plant.station("oven", peer, timeout="200ms")
    plant.start("oven")
    lost = [faults.no_frame, faults.no_report, faults.corrupt_ack, faults.corrupt_report,
            faults.line_cut]
    for count, fault in enumerate(lost, 1):
        peer.inject(fault, times=1, verb="RG")
        assert plant.site.ctl("command", "oven", MOVE, status=1).stderr
        plant.wait_good("oven")
        assert len(peer.requests(verb="RG")) == len(peer.heads[0].moves) == count


def test_move_that_the_head_refused_is_sent_again(plant, peer):
    plant.station("oven", peer)
    plant.start("oven")
    peer.inject(faults.nak(3), times=1, verb="RG")
    plant.site.ctl("command", "oven", MOVE)
    assert len(peer.requests(verb="RG")) == 2 and peer.heads[0].moves == [(12, 3, 25)]


def test_move_goes_before_the_scans_of_a_head_that_has_no_time_left(plant, peer):
    peer.inject(faults.slow(0.06))
    plant.station("oven", peer)
    plant.device("kiln", "oven", plant.relays(3, 4), number=8)
    plant.start("oven", "kiln")
    plant.site.ctl("command", "oven", MOVE)
    assert peer.heads[0].moves == [(12, 3, 25)]


def test_head_that_repeats_its_ack_does_not_hold_the_scan_open(plant, peer):
    def acknowledge_for_ever(command):
        for _ in range(2000):
            command.send(command.framed("\x06"), 0.05)

    plant.station("oven", peer, timeout="300ms", retries=0)
    plant.start("oven")
    peer.inject(acknowledge_for_ever, 1)
    plant.wait_reason("oven.r1", "timeout")
