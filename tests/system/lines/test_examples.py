"""The instruments in conf/examples, against peers built from their published register maps."""

import random
import re

import pytest

from harness import PROJECT
from peers.meters import Iem3255, Sdm630, SunspecInverter
from peers.modbus import RTU, TCP
from peers.peer import silence

pytest_plugins = "peers.fixture"
EXAMPLES = PROJECT / "conf" / "examples"
SDM630, IEM3255, SUNSPEC = "eastron-sdm630.yaml", "schneider-iem3255.yaml", "sunspec-inverter.yaml"


def phases(channel, point, names="123"):
    return {f"{channel}_{index}": point.format(name) for index, name in enumerate(names, 1)}


def of_device(device, points):
    return {f"{device}.{channel}": point for channel, point in points.items()}


# Each channel of an example, and the point of the map that it must show.
SDM630_POINTS = of_device("main_meter", {
    **phases("voltage", "Phase {} Voltage"), **phases("current", "Phase {} Current"),
    **phases("power", "Phase {} Active Power"),
    "power": "Total System Power", "apparent_power": "Total System VA",
    "reactive_power": "Total System VAr", "power_factor": "Total System Power factor",
    "frequency": "Frequency",
    "energy_in": "Total Import Active Energy", "energy_out": "Total Export Active Energy",
    "reactive_energy_in": "Total Import Reactive Energy",
    "reactive_energy_out": "Total Export Reactive Energy",
    **{f"voltage_{a}{b}": f"Line {a} to Line {b} Volts" for a, b in ("12", "23", "31")},
    "neutral_current": "Neutral Current", "voltage_thd": "Average Line to neutral Volts THD",
    "current_thd": "Average Line Current THD",
}) | of_device("main_meter_setup", {"energy_prefix": "unit_prefix", "serial_number": "serial_num"})

IEM3255_POINTS = of_device("workshop_meter", {
    **phases("current", "L{}Current"), **phases("voltage", "L{}Voltage"),
    **phases("power", "L{}Active"),
    "power": "TotalActivePW", "reactive_power": "TotalReactivePW",
    "apparent_power": "TotalApparentPW", "power_factor_code": "TotalPowerFactor",
    "frequency": "FREQ", "energy": "TotalActiveEnergy", "reactive_energy": "TotalReactiveEnergy",
    "partial_energy": "PartialActiveEnergy", "partial_reactive_energy": "PartialReactiveEnergy",
}) | of_device("workshop_meter_setup", {
    "name": "Meter Name", "model": "Meter Model", "manufacturer": "Manufacturer",
    "serial_number": "Serial Number", "hardware_revision": "Hardware Revision",
    "firmware_version": "Firmware Version", "nominal_frequency": "Nominal Frequency",
    "ct_primary": "CT Primary", "ct_secondary": "CT Secondary",
})

SUNSPEC_POINTS = of_device("inverter", {
    "model_id": "ID", "current": "A", **phases("current", "Aph{}", "ABC"),
    "voltage_12": "PPVphAB", "voltage_23": "PPVphBC", "voltage_31": "PPVphCA",
    **phases("voltage", "PhVph{}", "ABC"),
    "power": "W", "frequency": "Hz", "apparent_power": "VA", "reactive_power": "VAr",
    "power_factor": "PF", "energy": "WH", "dc_current": "DCA", "dc_voltage": "DCV",
    "dc_power": "DCW", "cabinet_temperature": "TmpCab", "heat_sink_temperature": "TmpSnk",
    "state": "St", "event_bits": "Evt1",
})
SUNSPEC_EVENTS = of_device("inverter", {
    "ground_fault": "GROUND_FAULT", "grid_disconnected": "GRID_DISCONNECT", "too_hot": "OVER_TEMP"})


@pytest.fixture
def maps(reference_data):
    return reference_data / "register-maps"


def install(plant, example, registers, **changes):
    """Copies an example with only its endpoint and `changes` altered; returns its peer."""
    peer = plant.modbus(TCP if example == SUNSPEC else RTU, registers)
    text = (EXAMPLES / example).read_text(encoding="utf-8")
    endpoint = {key: value for key, value in peer.port.keys().items() if key != "baud"}
    for key, value in {**endpoint, **changes}.items():
        text, count = re.subn(rf"(?m)^(    {key}): .*$", rf"\1: {value}", text)
        assert count, f"{example} has no {key}"
    plant.site.define(text, example)
    return peer


def read(plant, points):
    """Waits for a first scan of the devices that the points belong to, and gives their values."""
    devices = {channel.split(".")[0]: channel for channel in points}
    for channel in devices.values():
        plant.site.wait_quality(channel)
    entries = plant.site.get(*devices)
    assert {entry["quality"] for entry in entries.values()} == {"good"}, entries
    return {channel: entry["value"] for channel, entry in entries.items()}


def check_meter(plant, meter, points):
    assert read(plant, points) == {name: meter.values[point] for name, point in points.items()}


def check_inverter(plant, inverter):
    expected = {name: inverter.measurement(point) for name, point in SUNSPEC_POINTS.items()}
    bits = {symbol["name"]: symbol["value"] for symbol in inverter.points["Evt1"]["symbols"]}
    expected |= {name: inverter.values["Evt1"] >> bits[event] & 1
                 for name, event in SUNSPEC_EVENTS.items()}
    assert {name: value for name, value in read(plant, SUNSPEC_POINTS).items()
            if not name.endswith("_sf")} == expected


@pytest.mark.parametrize("example", [SDM630, IEM3255, SUNSPEC, ""])
def test_examples_pass_the_check_alone_and_as_a_folder(site, example):
    assert not site.ctl("check", "--plan", EXAMPLES / example).stderr


def test_three_examples_read_the_right_values_and_never_touch_a_hole(plant, maps):
    sdm630, iem3255, inverter = Sdm630(maps), Iem3255(maps), SunspecInverter(maps)
    peers = [install(plant, SDM630, sdm630), install(plant, IEM3255, iem3255),
             install(plant, SUNSPEC, inverter)]
    plant.site.start()
    check_meter(plant, sdm630, SDM630_POINTS)
    check_meter(plant, iem3255, IEM3255_POINTS)
    check_inverter(plant, inverter)
    assert not [request for peer in peers for request in peer.log if request.refusal]


@pytest.mark.parametrize("example, model, points", [
    (SDM630, Sdm630, SDM630_POINTS), (IEM3255, Iem3255, IEM3255_POINTS)], ids=["sdm630", "iem3255"])
def test_meter_reads_the_same_when_reads_may_span_its_holes(plant, maps, example, model, points):
    meter = model(maps)
    peer = install(plant, example, meter, max_gap=40)
    plant.site.start()
    check_meter(plant, meter, points)
    assert {request.refusal for request in peer.log} == {None, 2}


def test_sdm630_comes_back_after_a_silence_although_it_refuses_odd_reads(plant, maps):
    meter = Sdm630(maps)
    peer = install(plant, SDM630, meter, period="1s", unit_id="1\\n    timeout: 200ms")
    plant.site.start()
    plant.suffer(peer, silence, "main_meter", times=4)
    check_meter(plant, meter, SDM630_POINTS)


def test_inverter_whose_model_starts_one_lower_needs_only_address_base(plant, maps):
    inverter = SunspecInverter(maps, start=40069)
    install(plant, SUNSPEC, inverter, address_base=1)
    plant.site.start()
    check_inverter(plant, inverter)


@pytest.mark.parametrize("exponents", [False, True], ids=["values", "exponents"])
def test_what_the_inverter_does_not_implement_is_bad(plant, maps, exponents):
    inverter = SunspecInverter(maps)
    for name, point in inverter.points.items():
        if name != "ID" and (point["type"] == "sunssf") == exponents:
            inverter.omit(name)
    install(plant, SUNSPEC, inverter)
    plant.site.start()
    plant.site.wait_quality("inverter.model_id")
    entries = plant.site.get("inverter")
    bad = {name for name, entry in entries.items()
           if entry["quality"] == "bad" and not name.endswith("_sf")}
    if exponents:
        assert bad == {name for name, point in SUNSPEC_POINTS.items()
                       if "sf" in inverter.points[point]}
    else:
        assert bad == {*SUNSPEC_POINTS, *SUNSPEC_EVENTS} - {"inverter.model_id"}
    assert all("invalid" in entries[name]["reason"] for name in bad)


@pytest.mark.parametrize("max_registers", [125, 8])
def test_exponent_that_changes_at_every_request_makes_no_spike(plant, maps, max_registers):
    inverter = SunspecInverter(maps)
    scaled = {name.split(".")[1]: point for name, point in SUNSPEC_POINTS.items()
              if "sf" in inverter.points[point]}

    chance = random.Random(1)

    def rescaling(request, unit):
        """Every measurement stays at 200, written in another way than at the request before."""
        digits = chance.choice([each for each in range(-2, 3)
                                if each != -inverter.values["W_SF"]])
        for point in scaled.values():
            inverter.set(point, round(200 * 10.0 ** digits))
            inverter.set(inverter.points[point]["sf"], -digits)
        return inverter(request, unit)
    peer = install(plant, SUNSPEC, rescaling, period="20ms",
                   unit_id=f"1\\n    max_registers: {max_registers}")
    plant.site.start()
    plant.site.wait_vectors("inverter", 40)
    plant.stop()
    rows = [row for row in plant.site.export("inverter") if row["too_hot"]]
    assert len(rows) >= 30 and max(request.count for request in peer.log) <= max_registers
    assert {float(row[name]) for row in rows for name in scaled} == {200}
    assert len({row["power_sf"] for row in rows}) > 1
