"""The operator's console, driven in a real terminal."""

import datetime
import itertools
import os
import pathlib
import re
import signal
import subprocess
import unicodedata
import zoneinfo

import pytest

from harness import BUILD, PATIENCE, wait_for

FURNACE = """
  furnace:
    label: Tube furnace
    head: rack
    period: 100ms
    channels:
      t2: {holding: 0, type: int16, scale: 0.01, unit: °C, label: Entrée, limits: [0, 100]}
      t10: {holding: 1, type: int16, scale: 0.01, unit: °C, label: Outlet, decimals: 1}
      flow: {holding: 2, unit: l/h, invalid: [65535]}
"""
PUMP = """
  pump:
    label: Cooling water
    head: rack
    period: 100ms
    channels:
      speed: {holding: 10, unit: rpm}
"""
COLOUR = re.compile(r"\x1b\[(\d+;)*(3[0-8]|4[0-8])[;m]")
BLOCKS = "▁▂▃▄▅▆▇"


@pytest.fixture
def rack(site):
    server = site.modbus_tcp()
    server.put(0, [2615, 7777, 42])
    server.put(10, [1450])
    return server


def define(site, rack, devices=FURNACE + PUMP, settings=""):
    site.define(f"{settings}\nheads:\n  rack: {{{rack.head}, timeout: 5s}}\ndevices:{devices}")


@pytest.fixture
def plant(site, rack):
    """A site whose frontal runs a furnace and a pump."""
    define(site, rack)
    site.start()
    site.wait_quality("furnace.t2")
    return site


def row(*cells):
    """Matches a table's row that begins with these cells, each a pattern."""
    return re.compile("^[ >] " + " +".join(cells) + "( |$)", re.MULTILINE)


def line_of(screen, name):
    return next((line for line in screen.splitlines() if row(name).match(line)), "")


def wait_rows(console, *names):
    """Waits until the table holds just these rows, in this order."""
    def listed(screen):
        return tuple(re.findall(r"^[ >] (\w+) .*\b(?:good|suspect|bad)\b", screen, re.MULTILINE))
    return console.wait_screen(lambda screen: listed(screen) == names, f"rows {names}")


def open_furnace(site, *arguments, **options):
    console = site.terminal("frontal-hmi", "furnace", *arguments, **options)
    console.wait_text(row("t2", "26.15", r"\S+", "good"))
    return console


def state(site, device):
    return site.status()["devices"][device]["state"]


def test_overview_shows_every_device_between_banner_and_keys(plant):
    console = plant.terminal()
    console.wait_text(row("furnace", "running", "100ms", "<1s", r"\d+", "good", "Tube furnace"))
    lines = console.wait_text(row("pump", "running", ".*", "good", "Cooling water")).splitlines()
    assert re.search(rf"LIVE +2.* running.*{plant.instance} +\d\d:\d\d:\d\d", lines[0])
    assert re.search("Enter open +x stop +/ filter .* q quit", lines[23])


def test_values_are_live_in_written_order_with_their_decimals(plant, rack):
    console = open_furnace(plant)
    wait_rows(console, "t2", "t10", "flow")
    console.wait_text(row("t10", r"77\.8", "°C", "good", "Outlet"))
    console.wait_text(row("flow", "42", "l/h", "good"))
    rack.put(0, [5000, -1])
    console.wait_text(row("t10", r"0\.0"))
    bar = re.search(r"\[(\|*)( *)\]", line_of(console.wait_text(row("t2", r"50\.00")), "t2"))
    assert abs(len(bar[1]) - len(bar[2])) <= 1
    console.wait_text("Between 26.15 and 50.00 in the last")


def test_keys_open_screens_and_go_back(plant):
    console = plant.terminal()
    console.wait_text("> furnace")
    for key, selected in [("j", "pump"), ("k", "furnace"), ("Down", "pump")]:
        console.keys(key)
        console.wait_text(f"> {selected}")
    console.keys("Enter")
    console.wait_text(row("speed", "1450", "rpm"))
    console.keys("?")
    assert "Stop the device" in console.wait_text("Help for the device screen")
    console.keys("Escape")
    console.wait_text(row("speed", "1450"))
    console.keys("C-Up", "Delete", "F12", "o")  # unknown keys are not taken for Esc
    console.wait_text("by CHANNEL")
    console.keys("Escape")
    console.wait_text("> pump")
    console.keys("F10")
    assert console.wait() == 0


@pytest.mark.parametrize("term", ["tmux-256color", "vt100"])
def test_a_long_list_scrolls(site, rack, term):
    define(site, rack, "".join(
        f"\n  d{i}: {{head: rack, period: 1h, history: 10, channels: {{c: {{holding: 0}}}}}}"
        for i in range(1, 801)))
    site.start()
    console = site.terminal(env={"TERM": term})
    page = len(row(r"d\d+").findall(console.wait_text("q quit")))
    for key, number in [("NPage", 1 + page), ("End", 800), ("PPage", 800 - page), ("Home", 1)]:
        console.keys(key)
        console.wait_text(f"> d{number} ")
        console.wait_text(f" {number}/800")


def test_filter_narrows_as_it_is_typed(plant):
    console = open_furnace(plant)
    console.type("/ENTREEq")
    console.wait_text("Nothing matches 'ENTREEq'")
    console.keys("BSpace")
    wait_rows(console, "t2")
    console.keys("C-u")
    console.type("°C\r")
    wait_rows(console, "t2", "t10")
    console.wait_text("Esc all")
    console.keys("Escape")
    wait_rows(console, "t2", "t10", "flow")
    console.keys("Escape")
    wait_rows(console, "furnace", "pump")
    console.type("/water\r\r")
    wait_rows(console, "speed")


def test_sorting_keeps_bad_values_last(plant, rack):
    console = open_furnace(plant)
    for key, order in [("o", "flow t2 t10"), ("o", "t10 flow t2"), ("r", "t2 flow t10")]:
        console.keys(key)
        wait_rows(console, *order.split())
    rack.put(2, [65535])
    wait_rows(console, "t2", "t10", "flow")
    console.keys("o")
    wait_rows(console, "flow", "t2", "t10")


def test_stop_and_start_ask_first(plant):
    console = plant.terminal()
    console.wait_text("x stop")
    for refusal in ("n", "Enter", "x"):
        console.keys("x")
        console.wait_text("Stop furnace?")
        console.keys(refusal)
        console.wait_gone("Stop furnace?")
        assert state(plant, "furnace") == "running"

    console.keys("x", "y")
    console.wait_text("Stopped furnace")
    assert (state(plant, "furnace"), state(plant, "pump")) == ("stopped", "running")
    console.keys("Enter")
    console.wait_text(row("t2", "---", "°C", "bad", "device stopped; last good 26.15,"))
    console.keys("s")
    console.wait_text("Start furnace?")
    console.keys("y")
    console.wait_text(row("t2", "26.15", "°C", "good"))


def test_readonly_offers_nothing_that_acts(plant):
    console = open_furnace(plant, "--readonly")
    console.keys("x", "y", "F8", "y", "?")
    assert "Stop" not in console.wait_text("Help for")
    assert state(plant, "furnace") == "running"
    console.keys("Escape")
    assert "x stop" not in console.wait_text(re.compile("Esc back +/ filter +o sort"))


def test_a_request_that_cannot_be_made_shows_why(plant):
    console = plant.terminal("prlimit", "--msgqueue=0", BUILD / "bin" / "frontal-hmi", "furnace")
    console.wait_text("only once a second")
    console.wait_text(row("t2", "26.15"))
    console.keys("x", "y")
    console.wait_text(re.compile("Could not stop furnace: .*queue"))
    assert state(plant, "furnace") == "running"


def test_a_bad_value_shows_its_reason_last_good_value_and_cause(plant, rack):
    console = open_furnace(plant)
    rack.stop()
    console.wait_text(row("t2", "---", "°C", "bad", r"head unr.*; last good 26.15, \d+s ago"))
    console.wait_text(re.compile(r"Head\srack:.*refused", re.DOTALL))
    console.wait_text("1 head out")
    console.keys("Escape")
    console.wait_text(row("furnace", "running", ".*", "bad 3/3"))
    console.keys("Enter")  # a new screen finds the last good value in the ring
    console.wait_text("last good 26.15")
    rack.start()
    console.wait_text(row("t2", "26.15", "°C", "good"))
    console.wait_gone("head out")


def test_a_value_past_its_limits_is_suspect(plant, rack):
    console = open_furnace(plant, size=(200, 50))
    rack.put(0, [12000])
    console.wait_text(row("t2", r"120\.00", "°C", "suspect", "Entrée", r"\[\|+>.* outside limits"))


def test_sparkline_keeps_gaps_and_one_scan_spikes(plant, rack):
    console = open_furnace(plant, size=(200, 50))

    def wait_curve(pattern):
        console.wait_screen(lambda screen: re.search(pattern, line_of(screen, "flow")), pattern)

    wait_curve("▁▁")
    rack.put(2, [65535])
    plant.wait_quality("furnace.flow", "bad")
    readings = itertools.chain([42] * 25, [43], itertools.repeat(42))
    rack.on_request = lambda request: request.address == 0 and rack.put(2, [next(readings)]) or None
    wait_curve(f"▁ +▁+[{BLOCKS[2:]}]▁")


@pytest.mark.parametrize("env, coloured", [({}, True), ({"NO_COLOR": "1"}, False),
                                           ({"TERM": "vt100"}, False)])
def test_colour_is_only_for_the_abnormal(plant, rack, env, coloured):
    console = open_furnace(plant, env=env)
    rack.put(2, [65535])
    console.wait_text(row("flow", "---", "l/h", "bad", "invalid reading;"))
    lines = console.capture(attributes=True).splitlines()
    assert not any(COLOUR.search(line) for line in lines if "Outlet" in line)
    assert any(COLOUR.search(line) for line in lines[1:]) == coloured


def test_c_locale_on_a_vt100_is_plain_ascii(plant):
    console = open_furnace(plant, env={"TERM": "vt100", "LC_ALL": "C"})
    screen = console.wait_text(row("t2", "26.15", "degC", "good", "Entree", r"\[.*\]", "_+"))
    assert screen.isascii()
    console.type("é")
    console.keys("Down")
    console.wait_text("> t10")


def columns(text):
    return sum(0 if unicodedata.combining(letter)
               else 2 if unicodedata.east_asian_width(letter) == "W" else 1 for letter in text)


def test_wide_characters_line_up_and_controls_never_reach_the_terminal(site, rack):
    hostile = r"\e]2;owned\a\e[2J\x9b31m\u202e\r\n"
    define(site, rack, f"""
      odd:
        head: rack
        label: "{hostile}"
        period: 100ms
        channels:
          温度計: {{holding: 0, label: {"炉の温度" * 12}, limits: [0, 9999]}}
          débit: {{holding: 1, label: "e\\u0301te\\u0301", limits: [0, 9999]}}
          trap: {{holding: 2, label: "{hostile}", unit: "\\e[5m", limits: [0, 9999]}}
          serial: {{holding: 20, type: string, length: 8}}
    """)
    text = b"\x1b]2;x\x07\x9b\xff".ljust(16, b"\0")
    rack.put(20, [int.from_bytes(text[i:i + 2], "big") for i in range(0, 16, 2)])
    site.start()
    console = site.terminal(size=(100, 24))
    console.wait_text("?]2;owned??[2J?31m???")
    console.keys("Enter")
    screen = console.wait_text(re.compile(r"serial +\?\]2;x\?\?ÿ +good(.|\n)*Esc back"))
    lines = [line_of(screen, name) for name in ("温度計", "débit", "trap")]
    assert len({columns(line[:line.index("good")]) for line in lines}) == 1
    assert len({columns(line[:line.rindex("]")]) for line in lines}) == 1
    assert console.format("#{pane_title}") not in ("owned", "x")


def test_a_number_is_never_shown_in_part(site, rack):
    define(site, rack, "\n  meter: {head: rack, channels: {total: {holding: 20, type: uint64}}}")
    rack.put(20, [0xFFFF] * 4)
    site.start()
    console = site.terminal("frontal-hmi", "meter")
    console.wait_text(row("total", "18446744073709551615", "good"))
    console.resize(20, 5)
    console.wait_text(row("total", "###"))


def test_resizing_down_and_back(plant, rack):
    console = open_furnace(plant)
    console.resize(20, 5)
    console.wait_text(re.compile(r"\A LIVE.*\n.*\n> t2 +26.15\n.*\n.*q quit"))
    rack.put(0, [12000])  # without room for its quality, a value still does not pass for good
    console.wait_text(row("t2", r"120\.00\?"))
    rack.put(0, [2615])
    for size in [(1, 1), (3, 40), (200, 2), (33, 9), (200, 50)]:
        console.resize(*size)
        console.keys("?", "Left", "/", "t", "C-u", "Enter", "x", "n")
    console.resize(80, 24)
    console.wait_text(row("t2", "26.15", "°C", "good", "Entrée"))
    console.wait_screen(lambda screen: "q quit" in screen.splitlines()[23])


def test_the_clock_is_in_the_frontals_zone(site, rack):
    define(site, rack, settings="frontal: {timezone: Asia/Tokyo}")
    site.start()
    console = site.terminal(size=(120, 24), env={"TZ": "America/Lima"})
    tokyo = zoneinfo.ZoneInfo("Asia/Tokyo")
    console.wait_screen(lambda screen: re.search(
        datetime.datetime.now(tokyo).strftime(r"%H:%M:\d\d JST"), screen))


def test_it_waits_for_a_frontal(site, rack):
    console = site.terminal("frontal-hmi", "furnace")
    console.wait_text(f"No frontal is running on instance '{site.instance}'")
    console.keys("Down", "Enter", "x", "y", "o", "End")
    define(site, rack)
    site.start()
    console.wait_text(row("t2", "26.15", "°C", "good"))


def wait_no_good_value(console, banner):
    return console.wait_screen(
        lambda screen: banner in screen and "No value is current" in screen
        and "good" not in screen.replace("last good", "") and "x stop" not in screen, banner)


def test_it_attaches_again_to_the_same_device_in_another_catalogue(plant, rack):
    console = open_furnace(plant)
    console.keys("j", "x")
    console.wait_text("Stop furnace?")
    plant.frontal.kill()
    screen = wait_no_good_value(console, "FRONTAL NOT RUNNING")
    assert "last good 26.15" in line_of(screen, "t2") and "Stop furnace?" not in screen

    define(plant, rack, PUMP + FURNACE.replace("channels:", "channels:\n      new: {holding: 3}"))
    plant.start()
    wait_rows(console, "new", "t2", "t10", "flow")
    console.wait_text(re.compile(r"> t10 +77\.8 °C +good"))

    plant.frontal.stop()
    wait_no_good_value(console, "FRONTAL NOT RUNNING")
    define(plant, rack, PUMP)
    plant.start()
    console.wait_text(re.compile("no device .*furnace"))
    console.keys("x", "y", "j", "Escape")
    wait_rows(console, "pump")


def test_a_stalled_frontal_shows_and_leaves_the_keyboard_alive(plant):
    console = plant.terminal()
    console.wait_text(row("furnace", "running", ".*", "good"))
    plant.frontal.pause()
    console.keys("Enter")  # before the stall shows, so that a request goes unanswered
    assert "last good 26.15" in wait_no_good_value(console, "FRONTAL STALLED")
    console.keys("Escape")
    console.wait_text(row("furnace", "unknown", ".*", "bad 3/3"))
    console.keys("Enter")
    plant.frontal.resume()
    assert "STALLED" not in console.wait_text(row("t2", "26.15", "°C", "good"))
    console.keys("x", "y")
    console.wait_text("Stopped furnace")


@pytest.mark.parametrize("ending", ["q", "C-c", signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_the_terminal_is_restored(site, ending):
    script = ('trap : INT; stty -g >before; sh -c \'echo $$ >pid; exec "$0"\' "$0"; status=$?; '
              'stty -g >after; echo "ended with $status"; read -r line')
    console = site.terminal("sh", "-c", script, BUILD / "bin" / "frontal-hmi")
    modes = "#{alternate_on} #{cursor_flag} #{keypad_cursor_flag}"
    console.wait_text("q quit")
    assert console.format(modes) == "1 0 1"
    if isinstance(ending, str):
        console.keys(ending)
    else:
        os.kill(int((site.folder / "pid").read_text()), ending)
    console.wait_text("ended with 0")
    assert console.format(modes) == "0 1 0"
    assert (site.folder / "after").read_text() == (site.folder / "before").read_text()


def test_it_ends_when_its_terminal_vanishes_without_a_signal(site):
    master, slave = os.openpty()  # not its controlling terminal, so no SIGHUP comes
    console = subprocess.Popen([BUILD / "bin" / "frontal-hmi"], stdin=slave, stdout=slave,
                               env=site.environment({"TERM": "vt100"}), start_new_session=True)
    try:
        os.close(slave)
        shown = b""
        while b"quit" not in shown:
            shown += os.read(master, 4096)
        os.close(master)
        assert console.wait(PATIENCE) == 0
    finally:
        console.kill()


def test_a_fast_device_does_not_wake_it_for_each_vector(site, rack):
    define(site, rack, FURNACE.replace("100ms", "1ms"))
    site.start()
    console = open_furnace(site)

    def sleeps():
        status = pathlib.Path(f"/proc/{console.pid}/status").read_text()
        return int(re.search(r"^voluntary_ctxt_switches:\s*(\d+)", status, re.MULTILINE)[1])

    before, start = sleeps(), datetime.datetime.now()
    site.wait_vectors("furnace", 500)
    wait_for(lambda: sleeps() > before)
    assert sleeps() - before < 20 + 30 * (datetime.datetime.now() - start).total_seconds()


@pytest.mark.parametrize("term, words", [("nonesuch", "unknown terminal type TERM=nonesuch"),
                                         ("dumb", "cannot move its cursor"),
                                         (None, "TERM is not set")])
def test_an_unusable_terminal_is_named(site, term, words):
    console = site.terminal(env={"TERM": term})
    assert console.wait() == 1
    assert words in console.tmux("capture-pane", "-p", "-S", "-")


def test_a_misspelt_device_is_refused_with_the_nearest(plant):
    console = plant.terminal("frontal-hmi", "furnase", size=(200, 24))
    assert console.wait() == 1
    assert "did you mean 'furnace'" in console.tmux("capture-pane", "-p", "-S", "-")


def test_the_command_line(site):
    assert "not a terminal" in site.run("frontal-hmi", status=1).stderr
    assert "Examples:" in site.run("frontal-hmi", "--help").stdout
    assert re.fullmatch(r"frontal-hmi \d\S+\n", site.run("frontal-hmi", "--version").stdout)
    assert "--readonly" in site.run("frontal-hmi", "--read-only", status=2).stderr
    assert "'pump'" in site.run("frontal-hmi", "furnace", "pump", status=2).stderr
