"""When scans happen, what a line can carry, and which head a device believes."""

import concurrent.futures
import time

import pytest

from harness import milliseconds, wait_for
from peers import modbus_faults as faults
from peers.modbus import RTU, RTU_OVER_TCP, TCP, tag, telltale
from peers.peer import silence
from peers.plant import failures, is_good, steps

pytest_plugins = "peers.fixture"
on_every_line = pytest.mark.parametrize("protocol", [TCP, RTU, RTU_OVER_TCP])
HEARTBEAT = {"holding": 301, "within": "700ms"}


def plan_of(plant):
    plant.define()
    (plan,) = plant.site.json("check", "--plan")
    return plan


def define_periods(plant, *periods):
    for index, period in enumerate(periods):
        plant.unit(f"d{index}", plant.modbus(TCP), index + 1, [0], f"{period}ms")


class Program:
    """The register map of a controller whose program can stop while its interface answers."""

    def __init__(self):
        self.runs = True

    def __call__(self, request, unit):
        values = telltale(request, unit)
        if not self.runs and HEARTBEAT["holding"] in request.addresses:
            values[HEARTBEAT["holding"] - request.address] = 0
        return values


@pytest.mark.parametrize("periods, minor, major, scans", [
    ((5, 10, 10, 15, 30), 5, 30, [6, 3, 3, 2, 1]),
    ((7, 11, 13), 1, 1001, [143, 91, 77]),
    ((997, 1009, 1013), 1, 997 * 1009 * 1013, [1009 * 1013, 997 * 1013, 997 * 1009]),
])
def test_plan_gives_the_cycles(plant, periods, minor, major, scans):
    define_periods(plant, *periods)
    plan = plan_of(plant)
    assert (plan["minor_cycle_ms"], plan["major_cycle_ms"]) == (minor, major)
    assert [plan["devices"][name]["period_ms"] for name in plant.devices] == list(periods)
    assert [plan["devices"][name]["scans_per_major_cycle"] for name in plant.devices] == scans


def test_periods_whose_major_cycle_overflows_still_run(plant):
    define_periods(plant, 101, 103, 107, 109, 113, 127, 131, 137, 139, 149, 151, 157)
    assert plan_of(plant)["minor_cycle_ms"] == 1
    plant.start("d0", "d11")
    assert all(scan.time % 157 == 0 for scan in plant.audit("d11"))


@pytest.mark.parametrize("periods", [(5, 10, 10, 15, 30), (7, 11, 13)], ids=str)
def test_scans_fall_on_multiples_of_their_period_and_each_is_accounted_for(plant, periods):
    define_periods(plant, *periods)
    plant.start()
    plant.site.wait_vectors("d0", 200)
    before = time.time()
    status = plant.site.status()
    after = time.time()
    for name, period in zip(plant.devices, periods):
        times = [scan.time for scan in plant.audit(name)]
        assert all(instant % period == 0 for instant in times) and min(steps(times)) == period
        counted = status["devices"][name]["vectors"] + status["devices"][name]["overruns"]
        settled = [instant for instant in times if instant < before * 1000 - 200]
        assert counted <= (after * 1000 - times[0]) / period + 2
        assert counted >= (settled[-1] - times[0]) / period


def test_device_with_a_long_period_scans_at_once_when_it_starts(plant):
    plant.unit("daily", plant.modbus(TCP), period="1d")
    plant.start()
    first = plant.site.wait_quality("daily.r0")
    plant.site.ctl("stop", "daily")
    plant.site.ctl("start", "daily")
    second = plant.site.wait_quality("daily.r0")
    assert milliseconds(second["time"]) > milliseconds(first["time"])
    assert len(list(filter(is_good, plant.audit("daily")))) >= 2


def test_plan_lists_the_requests_that_go_on_the_wire(plant):
    peer = plant.modbus(TCP)
    plant.head("rack", peer, address_base=1, max_gap=2)
    plant.device("rack", "rack", {
        "a": {"holding": 1}, "b": {"holding": 4, "type": "uint32"}, "c": {"holding": 9},
        "d": {"input": 1, "type": "float64"}, "e": {"coil": 6}, "f": {"discrete": 8}})
    expected = [(1, 5, 1), (2, 7, 1), (3, 0, 5), (3, 8, 1), (4, 0, 4)]
    requests = plan_of(plant)["devices"]["rack"]["requests"]
    assert sorted((one["function"], one["address"], one["count"]) for one in requests) == expected
    assert {one["head"] for one in requests} == {"rack"}
    plant.start("rack")
    assert sorted({(one.function, one.address, one.count) for one in peer.log}) == expected


@pytest.mark.parametrize("baud, framing, bits", [(9600, "8N1", 10), (19200, "8E1", 11)])
def test_plan_gives_a_serial_line_its_load(plant, baud, framing, bits):
    peer = plant.modbus(RTU)
    for unit in (1, 2):
        plant.unit(f"unit{unit}", peer, unit, range(0, 50, 2), "500ms", baud=baud, framing=framing)
    # A request of 8 bytes, a reply of 105, and 3.5 characters of silence after each.
    load = 2 * (8 + 105 + 7) * bits / baud / 0.5
    (line,) = plan_of(plant)["lines"].values()
    assert line["load"] == pytest.approx(load, rel=0.03)
    assert str(peer.port.path) in plant.site.ctl("check", "--plan").stdout


def test_line_loaded_past_its_capacity_is_refused(plant):
    peer = plant.modbus(RTU)
    plant.unit("unit1", peer, 1, range(0, 50, 2), "200ms", baud=9600)
    (line,) = plan_of(plant)["lines"].values()
    assert 0.5 < line["load"] < 1
    plant.unit("unit2", peer, 2, range(0, 50, 2), "200ms", baud=9600)
    plant.define()
    for command in (["frontalctl", "check"], ["frontalctl", "check", "--plan"], ["frontal"]):
        errors = plant.site.run(*command, status=1).stderr
        assert "site.yaml:" in errors and str(peer.port.path) in errors and "%" in errors
    assert not peer.log


@on_every_line
def test_flood_of_requests_on_demand_changes_no_periodic_count(plant, protocol):
    peer = plant.modbus(protocol)
    # Served in the order of their arrival, those waiting would take more than a period.
    peer.inject(faults.late(0.06), address=400)
    plant.unit("meter", peer, period="400ms")
    plant.start("meter")

    def ask(_):
        return plant.site.json("probe", "meter", "--holding", 400)
    with concurrent.futures.ThreadPoolExecutor(10) as clients:
        answers = list(clients.map(ask, range(40)))
    assert all(str(tag(1, 400)) in [str(row["value"]) for row in rows] for rows in answers)
    assert len(peer.requests(address=400)) == 40
    assert plant.site.status()["devices"]["meter"]["overruns"] == 0
    scans = plant.audit("meter")
    assert not failures(scans) and set(steps([scan.time for scan in scans])) == {400}
    for scan in filter(is_good, scans):
        assert scan.sources["r100"].serial == scan.sources["r0"].serial + 1


def test_head_that_nothing_scans_is_still_probed(plant):
    peers = {"tcp": plant.modbus(TCP), "rtu": plant.modbus(RTU), "ascii": plant.ascii("tcp")}
    plant.head("tcp", peers["tcp"], timeout="200ms", unit_id=4)
    plant.head("rtu", peers["rtu"], timeout="200ms", unit_id=4)
    plant.head("ascii", peers["ascii"], timeout="200ms", route=4)
    plant.unit("scanned", peers["tcp"], 1, period="500ms")
    plant.start()
    for name in peers:
        plant.wait_state(name, "in_service")
    peers["tcp"].inject(silence, unit=4)
    peers["rtu"].inject(silence)
    peers["ascii"].inject(silence)
    for name in peers:
        plant.wait_state(name, "out_of_service")
    plant.stop()
    assert sorted(event["head"] for event in plant.events("head_silent")) == sorted(peers)


@on_every_line
def test_stopped_heartbeat_makes_channels_bad_although_the_head_answers(plant, protocol):
    program = Program()
    peer = plant.modbus(protocol, program)
    plant.unit("plc", peer, heartbeat=HEARTBEAT)
    plant.start("plc")
    plant.site.wait_vectors("plc", 20)
    assert not plant.events("heartbeat_lost")
    program.runs = False
    plant.wait_reason("plc.r0", "heartbeat")
    plant.wait_reason("plc.r100", "heartbeat")
    status = plant.head_status("plc")
    assert (status["state"], status["errors"]) == ("frozen", 0)
    program.runs = True
    plant.wait_good("plc")
    assert failures(plant.audit("plc"))
    assert len(plant.events("heartbeat_lost")) == len(plant.events("heartbeat_back")) == 1


@pytest.mark.parametrize("failure", ["unplugged", "mute", "frozen"])
def test_backup_takes_over_and_hands_back(plant, failure):
    program = Program()
    main, twin = plant.modbus(TCP, program), plant.modbus(RTU)
    plant.unit("plc", main, 1, timeout="300ms", backup="twin", heartbeat=HEARTBEAT)
    plant.head("twin", twin, unit_id=2)
    plant.start("plc")

    def wait_unit(unit):
        wait_for(lambda: (plant.site.get("plc.r0")["plc.r0"]["value"] or 0) >> 16 == tag(unit, 0),
                 f"a value from unit {unit}")
    wait_unit(1)
    muted = main.inject(silence, times=1000 if failure == "mute" else 0)
    program.runs = failure != "frozen"
    if failure == "unplugged":
        main.port.unplug()
    wait_unit(2)
    assert plant.head_status("plc")["on_backup"]
    muted.lift()
    program.runs = True
    if failure == "unplugged":
        main.port.plug()
    wait_unit(1)
    assert not plant.head_status("plc")["on_backup"]

    scans = plant.audit("plc")
    units = [scan.sources["r0"].unit for scan in scans if is_good(scan)]
    assert [step for step in steps(units) if step] == [1, -1]
    taken_over = next(scan.time for scan in scans if is_good(scan) and scan.sources["r0"].unit == 2)
    assert all(scan.time < taken_over for scan in failures(scans)), "handing back loses nothing"
    assert len(plant.events("backup_on")) == len(plant.events("backup_off")) == 1


def test_backup_keeps_the_device_while_the_first_head_is_unsteady(plant):
    main, twin = plant.modbus(TCP), plant.modbus(TCP)
    plant.unit("plc", main, 1, timeout="100ms", backup="twin")
    plant.head("twin", twin, unit_id=2)
    plant.start("plc")
    for _ in range(3):
        muted = main.inject(silence)
        plant.wait_hits(muted, 3)
        plant.wait_state("plc", "out_of_service")
        muted.lift()
        plant.wait_requests(main, 1)
    plant.audit("plc")
    assert (len(plant.events("backup_on")), len(plant.events("backup_off"))) == (1, 0)
