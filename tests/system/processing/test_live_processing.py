"""The processing chain in the running frontal: thresholds, periods, saved state and `set`."""

import os
import pwd
import sqlite3

import pytest

from chain_support import events, value, wait_events, wait_value
from harness import milliseconds, wait_for
from small_plant import steps, times


def define(site, channels, keys="period: 50ms", others=""):
    """The device `rig`. Register 0 holds 100."""
    server = site.modbus_tcp()
    server.put(0, [100])
    site.define(f"""
        heads: {{rack: {{{server.head}, timeout: 20s}}}}
        devices: {{
          rig: {{head: rack, {keys}, channels: {{{channels}}}}}, {others}}}
        """)
    return server


def period(site):
    return site.status()["devices"]["rig"]["period_ms"]


def test_a_threshold_brings_the_alert_periods_and_archives_its_edges(site):
    server = define(site, "t: {holding: 0, thresholds: {hot: {above: 350, deadband: 5}}}",
                    "period: 600ms, archive: 1d, alert: {period: 40ms, archive: 200ms}")
    site.start()
    site.wait_quality("rig.t")
    watch = site.watch("rig")
    watch.wait_objects(1)

    server.put(0, [351])
    (crossing,) = wait_events(site, "threshold")
    assert (crossing["device"], crossing["channel"], crossing["value"]) == ("rig", "t", 351)
    assert period(site) == 40 and "40ms (alert)" in site.ctl("status").stdout
    server.put(0, [346])
    site.wait_vectors("rig", 25)
    assert events(site, "threshold_end") == []
    server.put(0, [345])
    (end,) = wait_events(site, "threshold_end")
    assert end["value"] == 345 and period(site) == 600
    site.wait_vectors("rig", 2)
    site.ctl("stop", "rig")

    began, ended = milliseconds(crossing["time"]), milliseconds(end["time"])
    scans = times(watch.objects())
    assert min(steps(time for time in scans if began <= time <= ended)) == 40
    assert all(time % 600 == 0 for time in scans if time <= began or time > ended + 300)
    stored = times(site.export("rig"))
    during = [time for time in stored if began < time < ended]
    assert stored[0] < began and stored[1:] == [began, *during, ended]
    assert len({time // 200 for time in during}) == len(during) >= 3
    assert [len(events(site, code)) for code in ("alert", "alert_end")] == [1, 1]


def test_a_sliding_threshold_archives_until_it_is_switched_off(site):
    server = define(site, "t: {holding: 0, sliding: 5}", "period: 30ms, archive: 1d")
    site.start()

    def move(*readings):
        for reading in readings:
            server.put(0, [reading])
            wait_value(site, "rig.t", reading)

    move(100, 104, 106, 110, 90)
    site.ctl("set", "rig.t.sliding", "off")
    move(200, 90)
    site.ctl("set", "rig.sliding", "on")  # the band begins afresh, with an archived value
    site.wait_vectors("rig", 1)
    move(90, 300)
    site.ctl("stop", "rig")
    assert [row["t"] for row in site.export("rig")] == ["100", "106", "90", "90", "300"]


def test_thresholds_that_are_switched_off_stay_off(site):
    define(site, "a: &a {holding: 0, thresholds: {hot: {above: 50}}}, b: *a",
           "period: 100ms, alert: {period: 50ms}")
    site.start()
    wait_events(site, "threshold", 2)
    site.ctl("set", "rig.a.thresholds", "off")
    assert period(site) == 50
    site.ctl("set", "rig.thresholds", "off")
    wait_for(lambda: period(site) == 100)
    assert [event["text"].split(" set ")[1] for event in events(site, "set")] == [
        "rig.a.thresholds from on to off", "rig.thresholds from partly off to off"]

    site.frontal.kill()
    site.start()
    site.wait_vectors("rig", 2)
    assert len(events(site, "stays_set")) == 2 and period(site) == 100
    site.ctl("set", "rig.b.thresholds", "on")
    assert [event["channel"] for event in wait_events(site, "threshold", 3)] == ["a", "b", "b"]


def test_a_chattering_threshold_floods_nothing_and_hides_no_other(site):
    server = define(site, "a: {holding: 0, thresholds: {hot: {above: 0.5}}},"
                          "b: {holding: 1, thresholds: {hot: {above: 0.5}}}",
                    "period: 4ms, alert: {period: 3ms}")
    server.on_request = lambda request: server.put(0, [len(server.requests) % 2])
    site.start()
    site.wait_vectors("rig", 300)
    server.on_request = lambda request: True
    server.put(0, [0, 1])
    wait_value(site, "rig.b", 1)
    site.ctl("stop", "rig")

    journal = site.json("events")
    assert [event["code"] for event in journal if event["channel"] == "b"] == ["threshold"]
    codes = [event["code"] for event in journal if event["channel"] == "a"]
    assert 100 < len(codes) < 200 and "chatter" in codes and codes[-1] == "threshold_end"


def test_a_bad_channel_raises_its_own_alarm(site):
    server = define(site, "t: {holding: 0, invalid: [0], thresholds: {cold: {below: 5}}}")
    site.start()
    site.wait_quality("rig.t")
    server.put(0, [0])
    assert wait_events(site, "channel_bad")[0]["channel"] == "t"
    server.put(0, [100])
    wait_events(site, "channel_bad_end")
    assert events(site, "threshold") == []


def test_a_silent_head_spares_its_channels_their_alarms(site):
    site.define(f"""
        heads: {{rack: {{protocol: modbus-tcp, host: 127.0.0.1, port: {site.free_port()}}}}}
        devices:
          rig: {{head: rack, period: 300ms, channels: {{
            t: {{holding: 0, thresholds: {{cold: {{below: 5}}}}}}}}}}
        """)
    site.start()
    wait_events(site, "head_silent")
    site.wait_vectors("rig", 4)
    assert events(site, "channel_bad") == []


def test_the_simulator_plays_each_kind_of_law_backwards(site):
    port = site.free_port()
    laws = ["type_k, cold_junction: {channel: cj, default: 20}", "pt100", "bent", "curve", "grow",
            "flow", "root", "curve, cold_junction: {default: 25}"]
    channels = ", ".join(f"c{i}: {{holding: {4 * i}, type: float64, law: {law}}}"
                         for i, law in enumerate(laws))
    site.define(f"""
        heads: {{rack: {{protocol: modbus-tcp, host: 127.0.0.1, port: {port}, timeout: 20s}}}}
        laws:
          bent: {{table: [[-5, 400], [0, 200], [3, 0]]}}
          curve: {{polynomial: [{{from: -30, to: 30, coefficients: [0.5, 1, 2]}}],
                  inverse: {{a: 0.061, b: -0.035}}}}
          grow: {{exponential: {{a: 0.5, b: 1, c: 2}}}}
          flow: {{power: {{c1: 2, c2: 0.9, c3: 1, k: 3}}}}
          root: {{sqrt: {{c: 3, k: 2}}}}
        devices:
          rig: {{head: rack, period: 50ms, channels: {{{channels}, cj: {{parameter: 30}}}}}}
        """)
    (site.folder / "plant").write_text(
        "signals: {" + ", ".join(f"rig.c{i}: 123.4" for i in range(len(laws))) + "}")
    sim = site.start_sim("--plant", "plant", ports=[port])
    site.start()
    for i in range(len(laws)):
        assert site.wait_quality(f"rig.c{i}")["value"] == pytest.approx(123.4, abs=0.001)

    site.frontal.stop()
    sim.stop()
    site.start_sim(ports=[port])
    site.start()
    site.wait_quality("rig.c0")
    assert {entry["quality"] for entry in site.get("rig").values()} == {"good"}


def test_a_device_with_no_head_follows_its_producer(site):
    server = define(site, "t: {holding: 0, scale: 0.5}", others="""
        desk: {period: 50ms, channels: {t: {common: rig.t}, twice: {formula: 2 * t}}}""")
    site.start()
    wait_value(site, "desk.twice", 100)
    site.ctl("stop", "rig")
    site.wait_quality("desk.twice", "bad")
    assert "stopped" in site.get("desk.t")["desk.t"]["reason"]
    site.frontal.stop()
    site.start()
    site.wait_vectors("desk", 1)
    assert "stopped" in site.get("desk.t")["desk.t"]["reason"]
    asked = len(server.requests)
    site.wait_vectors("desk", 3)
    assert len(server.requests) <= asked + 1

    server.put(0, [7])
    site.ctl("start", "rig")
    wait_value(site, "desk.t", 3.5)
    server.on_request = lambda request: False
    assert "late" in site.wait_quality("desk.t", "bad")["reason"]


def test_a_parameter_is_journalled_and_survives_kill_9(site):
    define(site, "t: {holding: 0}, gain: {parameter: 12.5}, out: {formula: t * gain}")
    site.start()
    wait_value(site, "rig.out", 1250)
    site.ctl("set", "rig.gain", "-0.1")
    wait_value(site, "rig.out", -10)
    (entry,) = events(site, "set")
    assert (entry["channel"], entry["value"]) == ("gain", -0.1)
    assert entry["user"] == pwd.getpwuid(os.geteuid()).pw_name
    assert "from 12.5 to -0.1" in entry["text"]

    site.ctl("stop", "rig")
    site.ctl("set", "rig.gain", "3")
    site.frontal.kill()
    site.start()
    site.ctl("start", "rig")
    assert site.wait_quality("rig.gain")["value"] == 3
    assert "the definitions say 12.5" in events(site, "stays_set")[0]["text"]


def test_what_set_refuses_changes_nothing(site):
    define(site, "t: {holding: 0}, gain: {parameter: 2, limits: [0, 10]}, sliding: {parameter: 1}")
    site.start()
    for words, status, cause in [
            ("set rig.gain 1,5", 1, "not '1,5'"), ("set rig.gain nan", 1, "not 'nan'"),
            ("set rig.gain 1e999", 1, "takes a number"), ("set rig.gain 11", 1, "limits"),
            ("set rig.gian 1", 1, "did you mean 'gain'"), ("set rag.gain 1", 1, "'rig'"),
            ("set rig.t 1", 1, "parameter"), ("set rig 1", 2, "DEVICE.CHANNEL"),
            ("set rig. 1", 1, "no channel"), ("set rig.gain=3 1", 2, "DEVICE.CHANNEL"),
            ("set rig.gain " + "1" * 600, 2, "long"), ("set rig.t.law 1", 1, "'thresholds'"),
            ("set rig.t.thresholds off", 1, "threshold"), ("set rig.thresholds 0", 1, "on or off"),
            ("accept rig.gain", 1, "integral")]:
        assert cause in site.ctl(*words.split(), status=status).stderr, words
    assert events(site, "set") == [] and site.wait_quality("rig.gain")["value"] == 2
    site.ctl("set", "rig.sliding", "4")
    wait_value(site, "rig.sliding", 4)


@pytest.mark.root
def test_a_viewer_sets_nothing(site):
    define(site, "gain: {parameter: 2}, t: {holding: 0}")
    owner = site.new_user()
    site.start(user=owner)
    viewer = site.new_user(owner.gid)
    for command in (["set", "rig.gain", "3"], ["accept", "rig.gain"]):
        assert "not allowed" in site.ctl(*command, user=viewer, status=1).stderr


def saved(site, name):
    with sqlite3.connect(f"file:{site.data}/state.db?mode=ro", uri=True) as state:
        rows = state.execute("SELECT value FROM state WHERE name = ?", [name]).fetchall()
    state.close()
    return float(rows[0][0].split()[1]) if rows else 0


def test_an_integral_goes_on_after_a_stop_a_restart_and_kill_9(site):
    define(site, "i: {holding: 0}, q: {integral: i, initial: 1000}")
    site.start()
    site.wait_vectors("rig", 4)

    def goes_on_from(total, resume):
        before = len(site.export("rig"))
        resume()
        site.wait_vectors("rig", 4)
        site.ctl("stop", "rig")
        rows = site.export("rig")[before:]
        for row, time in zip(rows, times(rows)):
            assert float(row["q"]) == pytest.approx(total + (time - times(rows)[0]) / 10)
        return float(rows[-1]["q"])

    site.ctl("stop", "rig")
    total = float(site.export("rig")[-1]["q"])
    assert total > 1000
    goes_on_from(total, lambda: site.ctl("start", "rig"))

    site.ctl("start", "rig")
    site.wait_vectors("rig", 2)
    site.frontal.stop()
    goes_on_from(float(site.export("rig")[-1]["q"]), site.start)

    site.ctl("start", "rig")
    shown = site.wait_quality("rig.q")["value"] + 20
    wait_for(lambda: saved(site, "rig.q") > shown, "a save while it runs")
    site.frontal.kill()
    goes_on_from(saved(site, "rig.q"), site.start)
    assert len(events(site, "integral_resumed")) == 5


def test_an_integral_is_suspect_after_a_gap_until_accepted_or_set(site):
    server = define(site, "i: {holding: 0, invalid: [9]}, q: {integral: i}")
    site.start()

    def make_gap():
        site.wait_quality("rig.q")
        server.put(0, [9])
        site.wait_quality("rig.i", "bad")
        server.put(0, [0])
        site.wait_quality("rig.i")
        return site.wait_quality("rig.q", "suspect")["value"]

    total = make_gap()
    site.frontal.stop()
    site.start()
    assert site.wait_quality("rig.q", "suspect")["value"] == total
    site.ctl("accept", "rig.q")
    assert site.wait_quality("rig.q")["value"] == events(site, "accept")[0]["value"] == total
    make_gap()
    site.ctl("set", "rig.q", "42")
    assert site.wait_quality("rig.q")["value"] == 42
    assert len(events(site, "integral_gap")) == 2


def test_an_unreadable_saved_integral_is_not_passed_off_as_good(site):
    define(site, "i: {holding: 5}, q: {integral: i, initial: 7}")
    site.start()
    site.ctl("set", "rig.q", "42")
    site.frontal.stop()
    with sqlite3.connect(site.data / "state.db") as state:
        state.execute("UPDATE state SET value = 'integral forty-two'")
    state.close()
    site.start()
    site.wait_quality("rig.q", "suspect")
    assert value(site, "rig.q") == 7 and "forty-two" in events(site, "state_trouble")[0]["text"]


@pytest.mark.parametrize("period", ["1s", "10min"])
def test_a_common_channel_has_its_producers_value_of_the_same_instant(site, period):
    server = site.modbus_tcp()
    server.on_request = lambda request: server.put(0, [len(server.requests)])
    site.define(f"""
        heads: {{rack: {{{server.head}, timeout: 20s}}}}
        devices:
          last: {{period: {period}, channels: {{t: {{common: middle.t}}}}}}
          middle: {{period: {period}, channels: {{t: {{common: rig.t}}}}}}
          rig: {{head: rack, period: {period}, channels: {{t: {{holding: 0}}}}}}
        """)
    site.start()
    for device in ("rig", "middle", "last"):
        wait_for(lambda: site.vectors(device) >= (3 if period == "1s" else 1))
    site.frontal.stop()
    rig, middle, last = ([row["values"]["t"] for row in site.json("export", device)][:3]
                         for device in ("rig", "middle", "last"))
    assert rig == middle == last and None not in rig
