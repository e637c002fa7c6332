"""The laws, through `frontalctl convert` and `check`."""

import collections
import csv
import math

import pytest

RANGES = {"B": (250, 1820), "E": (-270, 1000), "J": (-210, 1200), "K": (-270, 1372),
          "N": (-270, 1300), "R": (-50, 1768.1), "S": (-50, 1768.1), "T": (-270, 400)}

LAWS = """
    laws:
      couple:
        polynomial:
          - {from: 8.59008, to: 60, coefficients: [0.002079149, -0.1476129, 16.35037, 2.076298]}
          - {from: 0, to: 8.59008, coefficients: [0.005216816, -0.2284713, 17.04495, 0.08746379]}
        inverse: {a: 0.061, b: -0.035}
      steps: {linear: [{from: 0, to: 1, a: 2, b: 1}, {from: 1, to: 2, a: 0, b: 7}, {from: 5, a: 1}]}
      gauge: {table: [[4, 0], [12, 100], [20, 300]]}
      thermistor: {table: [[30, 0], [10, 25], [4, 50]]}
      vacuum: {exponential: {a: 2, b: -1, c: 3}}
      flow: {power: {c1: 2, c2: 1.5, c3: 1, k: 4}}
      orifice: {sqrt: {c: 3, k: 4}}
      bounded: {linear: [{a: 10}], x: [-1, 5], y: [0, 100]}
    heads:
      h: {protocol: modbus-tcp, host: 127.0.0.1}
    devices:
      rig:
        head: h
        period: 1s
        laws:
          gauge: {linear: [{a: -1}]}
          private: {linear: [{a: 3}]}
        channels:
          t: {holding: 0}
"""


def convert(site, law, numbers, *options):
    lines = "".join(f"{number!r}\n" for number in numbers)
    output = site.ctl("convert", law, *options, stdin=lines.encode()).stdout
    return [float(line) for line in output.splitlines()]


def reference_function(reference_data, kind):
    ranges = collections.defaultdict(dict)
    with open(reference_data / "sensors" / "its90-coefficients.csv") as file:
        for row in csv.DictReader(file):
            if (row["type"], row["direction"]) == (kind, "forward"):
                ranges[float(row["range_high"])][row["term"]] = float(row["value"])

    def millivolts(t):
        terms = ranges[min(high for high in ranges if t <= high)]
        bump = terms["a0"] * math.exp(terms["a1"] * (t - terms["a2"]) ** 2) if "a0" in terms else 0
        return bump + math.fsum(value * t ** int(term[1:])
                                for term, value in terms.items() if term[0] == "c")
    return millivolts, list(ranges)[:-1]


@pytest.mark.parametrize("kind", RANGES)
def test_a_thermocouple_inverts_its_reference_function(site, reference_data, kind):
    millivolts, joints = reference_function(reference_data, kind)
    low, high = RANGES[kind]
    temperatures = [*range(low, int(high) + 1), high, *(low + i / 37 for i in range(1000)),
                    *(joint + step for joint in joints for step in (-1e-3, -1e-9, 0, 1e-9, 1e-3))]
    results = convert(site, f"type_{kind.lower()}", map(millivolts, temperatures))
    assert results == pytest.approx(temperatures, abs=1e-4, rel=0)

    ends = [millivolts(low), millivolts(high)]
    rounded = convert(site, f"type_{kind.lower()}", [round(end, 3) for end in ends])
    assert rounded == pytest.approx([low, high], abs=1)
    beyond = convert(site, f"type_{kind.lower()}", [ends[0] - 0.001, ends[1] + 0.001])
    assert all(map(math.isnan, beyond))


@pytest.mark.parametrize("r0", [100, 1000])
def test_platinum_follows_callendar_and_van_dusen(site, r0):
    def ohms(t):
        return r0 * (1 + 3.9083e-3 * t - 5.775e-7 * t * t - 4.183e-12 * (t - 100) * min(t, 0) ** 3)
    temperatures = [t / 2 for t in range(-400, 1701)]
    assert convert(site, f"pt{r0}", map(ohms, temperatures)) \
        == pytest.approx(temperatures, abs=1e-4, rel=0)
    assert all(map(math.isnan, convert(site, f"pt{r0}", [0, ohms(-200.1), ohms(850.1)])))


def test_each_form_of_law(site):
    site.define(LAWS)
    nan = math.nan
    expected = {
        "couple": {-0.1: nan, 0: 0.08746379, 1: 16.909159306, 10: 152.897857, 60.1: nan},
        "steps": {-1: nan, 0.5: 2, 1: 3, 1.5: 7, 3: nan, 5: 5, 1e9: 1e9},
        "gauge": {3.9: nan, 4: 0, 6: 25, 12: 100, 18: 250, 20: 300, 20.1: nan},
        "thermistor": {31: nan, 20: 12.5, 7: 37.5, 4: 50},
        "vacuum": {0.5: 4, 1: 3 + math.e, 1000: nan},
        "flow": {-1: nan, 0: 1, 1: 17, 4: 129},
        "orifice": {-1: nan, 0: 0, 25: 30},
        "bounded": {-0.5: nan, 0: 0, 5: 50, 6: nan},
        "rig.gauge": {6: -6},
        "rig.private": {2: 6},
        "rig.orifice": {25: 30},
        "rig.pt100": {100: 0},
    }
    for law, points in expected.items():
        assert convert(site, law, points) \
            == pytest.approx(list(points.values()), rel=1e-12, nan_ok=True), law
    assert convert(site, "couple", [8.59008, 8.590081]) == pytest.approx([132.95] * 2, abs=0.005)


def test_a_law_of_the_definitions_comes_before_a_built_in_one(site):
    site.define(LAWS.replace("orifice:", "type_k:"))
    assert convert(site, "type_k", [25]) == [30]


def test_every_line_gives_one_and_wrong_ones_are_named(site):
    result = site.ctl("convert", "pt100", "--config", "absent", status=1,
                      stdin="\ufeff100\r\n\nten\n100,000\n 1e2 ".encode())
    assert result.stdout == "0\nnan\nnan\nnan\n0\n"
    assert "line 3: 'ten' is not a number" in result.stderr
    assert "line 4: '100,000' is not a number; for decimal commas" in result.stderr
    assert site.ctl("convert", "pt100", "--decimal", "comma", stdin=b"100,000").stdout == "0\n"


def test_an_unknown_law_gets_the_nearest_name(site):
    assert "did you mean 'pt1000'" in site.ctl("convert", "pt10000", status=1).stderr
    site.define(LAWS)
    for name, advice in [("gaueg", "'gauge'"), ("private", "rig.private"), ("rgi.gauge", "'rig'")]:
        assert advice in site.ctl("convert", name, status=1).stderr


@pytest.mark.parametrize("law, at, words", [
    ("{linear: [{from: 0, to: 2, a: 1}, {from: 1, to: 3, a: 1}]}", "{from: 1", "overlaps"),
    ("{linear: [{from: 2, to: 2, a: 1}]}", "{from", "less than its 'to'"),
    ("{linear: [{from: 0, to: 2}]}", "{from", "'a' is missing"),
    ("{polynomial: [1, 2]}", "[1", "needs segments"),
    ("{polynomial: [{coefficients: []}]}", "[]", "1 to 100 numbers"),
    ("{polynomial: [{coefficients: [1, x2]}]}", "x2", "needs a number"),
    ("{table: [[0, 0], [2, 1], [1, 2], [3, 3]]}", "[1, 2]", "1 follows 2"),
    ("{table: [[0, 0], [0, 1]]}", "[0, 1]", "each x once"),
    ("{table: [[0, 0], [1, 5, 2]]}", "[1, 5", "this list has 3"),
    ("{table: [[0, 0]]}", "[[", "at least two points"),
    ("{power: {c1: 1}}", "{c1", "'c2' is missing"),
    ("{sqrt: {c: 1}, y: [5, 1]}", "[5", "minimum first"),
    ("{table: [[0, 0], [1, 1]], sqrt: {c: 1}}", "{c", "one form"),
    ("{polynomal: []}", "polynomal", "did you mean 'polynomial'"),
])
def test_a_wrong_law_is_one_error_at_its_place(site, law, at, words):
    text = LAWS.replace("{holding: 0}", "{holding: 0, law: orifice}") \
               .replace("{sqrt: {c: 3, k: 4}}", law)
    (error,) = (line for line in site.ctl("check", site.define(text), status=1).stderr.splitlines()
                if ": error: " in line)
    assert f":13:{len('  orifice: ') + law.index(at) + 1}: error: " in error and words in error


@pytest.mark.parametrize("law, words", [
    ("orifice", "to state its 'inverse"), ("pt100", "has no cold junction"),
    ("type_b", "outside the range of type_b"), ("type_kk", "did you mean 'type_k'")])
def test_a_cold_junction_needs_an_inverse(site, law, words):
    site.define(LAWS.replace("{holding: 0}",
                             f"{{holding: 0, law: {law}, cold_junction: {{default: -5}}}}"))
    assert words in site.ctl("check", status=1).stderr
