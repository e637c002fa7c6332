"""The commands that scripts rely on: their output, options, variables and exit statuses."""

import re
import signal

import pytest

from harness import BUILD, PROGRAMS, wait_for
from small_plant import define_plant, start_plant, steps

TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}(Z|[+-]\d\d:\d\d)")
COMMANDS = ("check", "status", "get", "watch", "start", "stop", "events", "export", "shutdown")
NO_VARIABLES = dict.fromkeys(["FRONTAL_CONFIG", "FRONTAL_INSTANCE", "FRONTAL_DATA"])


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_program_has_help_and_a_version(site, program):
    shown = site.run(program, "--help")
    assert re.search(rf"Examples?:\n(.*\n)*?.*{program}", shown.stdout)
    assert shown.stderr == ""
    assert re.fullmatch(rf"{program} \d+\.\d+\.\d+\n", site.run(program, "--version").stdout)

    refused = site.run(program, "--hlep", status=2)
    assert "--hlep" in refused.stderr and refused.stdout == ""


def test_every_command_is_listed_and_has_help(site):
    overview = site.ctl("--help").stdout
    for command in COMMANDS:
        assert re.search(rf"^ +{command}\b", overview, re.MULTILINE)
        assert f"frontalctl {command}" in site.ctl(command, "--help").stdout


def test_wrong_usage_is_status_2(site):
    for words in ([], ["get"], ["watch"], ["start"], ["stop"], ["export"], ["stop", "a", "b"],
                  ["status", "extra"], ["shutdown", "now"], ["status", "--instance"],
                  ["status", "--count", "1"], ["watch", "furnace", "--count"]):
        refused = site.ctl(*words, status=2)
        assert refused.stderr and refused.stdout == "", words
    assert "status" in site.ctl("stauts", status=2).stderr


def test_without_a_frontal_the_status_is_3(site):
    for words in (["status"], ["status", "--json"], ["get", "furnace"], ["watch", "furnace"],
                  ["start", "furnace"], ["stop", "furnace"], ["shutdown"]):
        refused = site.ctl(*words, status=3)
        assert site.instance in refused.stderr and refused.stdout == "", words


def test_an_unknown_name_is_status_1_with_the_nearest(site):
    start_plant(site)
    wait_for(lambda: site.export("furnace", status=None))
    for command in ("get", "watch", "start", "stop", "export"):
        refused = site.ctl(command, "furnce", status=1)
        assert "furnce" in refused.stderr and "furnace" in refused.stderr, command
        assert refused.stdout == ""
    said = site.ctl("get", "furnace.scan", status=1).stderr
    assert "scans" in said
    assert "\x1b" not in site.ctl("stop", "\x1b[2J" + "x" * 2000, status=1).stderr


def test_check_accepts_a_file_or_a_folder_and_touches_nothing(site):
    server = define_plant(site)
    for words in ([], [site.config], [site.config / "site.yaml"]):
        assert re.search(r"\d.* [KM]i?B", site.ctl("check", *words).stdout)
    assert "absent.yaml" in site.ctl("check", "absent.yaml", status=1).stderr
    assert server.connections == 0 and not site.data.exists()


def test_status(site):
    server = start_plant(site)
    site.ctl("stop", "pump")
    site.wait_vectors("furnace", 3)
    status = site.status()

    assert isinstance(status["realtime"], bool)
    assert {name: device["state"] for name, device in status["devices"].items()} \
        == {"furnace": "running", "pump": "stopped"}
    furnace, rack, lateness = (status["devices"]["furnace"], status["heads"]["rack"],
                               status["lateness_us"])
    assert 4 <= furnace["vectors"] <= server.holding[1]
    assert isinstance(furnace["overruns"], int)
    assert isinstance(rack["state"], str) and rack["errors"] == 0
    assert furnace["vectors"] <= rack["requests"] <= len(server.requests) + 1
    assert 0 <= lateness["p50"] <= lateness["p99"] <= lateness["max"] and lateness["max"] > 0

    text = site.ctl("status").stdout
    for row in ("furnace.*running", "pump.*stopped", "rack", f"127.0.0.1:{server.port}"):
        assert re.search(row, text)


def test_get(site):
    start_plant(site)
    (entry,) = site.json("get", "furnace.t1")
    assert TIME.fullmatch(entry["time"]) and not entry["reason"]
    assert [entry[field] for field in ("channel", "value", "quality", "unit")] \
        == ["furnace.t1", 26.15, "good", "°C"]
    assert list(site.get("pump.flow", "furnace")) == ["pump.flow", "furnace.t1", "furnace.scans"]

    rows = site.ctl("get", "furnace", "pump").lines()[-3:]
    assert re.match(r"furnace\.t1 +26\.15 +°C +good", rows[0])
    assert len({row.index("good") for row in rows}) == 1


def test_watch(site):
    start_plant(site)
    site.wait_vectors("furnace", 3)
    published = site.vectors("furnace")
    vectors = site.json("watch", "furnace", "--count", 4)
    assert steps(vector["seq"] for vector in vectors) == [1, 1, 1]
    assert vectors[0]["seq"] > published
    for vector in vectors:
        assert vector["device"] == "furnace" and TIME.fullmatch(vector["time"])
        assert list(vector["values"]) == ["t1", "scans"] and vector["values"]["t1"] == 26.15
        assert vector["quality"] == {"t1": "good", "scans": "good"}

    table = site.ctl("watch", "furnace", "--count=2").stdout
    assert "t1" in table and table.count("26.15") == 2
    for count in ("-1", "two"):
        site.ctl("watch", "furnace", "--count", count, status=2)


def test_watch_flushes_each_line_and_ends_with_its_reader(site):
    # At this period, a buffer would take longer to fill than the test waits.
    start_plant(site, 1001)
    piped = site.run("sh", "-c", '"$0" watch pump --json | head -n 1', BUILD / "bin/frontalctl")
    assert piped.objects()[0]["values"] == {"flow": 7}


def test_watch_ends_on_an_interrupt_with_whole_lines(site):
    start_plant(site, 10)
    watch = site.watch("furnace")
    watch.wait_objects(3)
    watch.signal(signal.SIGINT)
    assert watch.wait() in (0, -signal.SIGINT)
    assert watch.stdout.endswith("}\n")


def test_output_that_cannot_be_written_is_a_failure(site):
    start_plant(site)
    wait_for(lambda: site.export("furnace", status=None))
    for command in ("status", "get furnace", "watch furnace", "events", "export furnace"):
        failed = site.run("sh", "-c", f'exec "$0" {command} >/dev/full', BUILD / "bin/frontalctl",
                          status=1)
        assert "No space left" in failed.stderr, command


def test_events(site):
    start_plant(site)
    for command, device in (("stop", "furnace"), ("stop", "pump"), ("start", "furnace")):
        site.ctl(command, device)

    def last_three():
        entries = [entry for entry in site.json("events")
                   if entry["device"] and entry["code"] != "overrun"][-3:]
        return [entry["device"] for entry in entries] == ["furnace", "pump", "furnace"] and entries

    stop, other_stop, start = wait_for(last_three)
    assert stop["code"] == other_stop["code"] != start["code"]
    assert "stop" in stop["text"] and "start" in start["text"]
    while_running = site.json("events")
    site.frontal.stop()
    everything = site.json("events")
    assert everything[:len(while_running)] == while_running
    assert all(TIME.fullmatch(entry["time"]) and entry["code"] and entry["text"]
               for entry in everything)
    assert site.json("events", "pump") == [entry for entry in everything
                                           if entry["device"] == "pump"]
    assert other_stop["text"] in site.ctl("events", "pump").stdout


def test_events_follow_prints_each_entry_once_as_it_comes(site):
    start_plant(site)
    follower = site.spawn(["frontalctl", "events", "pump", "--follow", "--json"])
    codes = ["start"]
    follower.wait_objects(1)
    for command in ["stop", "start", "stop"]:
        site.ctl(command, "furnace")
        site.ctl(command, "pump")
        codes.append(command)
        wait_for(lambda: codes == [entry["code"] for entry in follower.objects()
                                   if entry["code"] != "overrun"])
    wait_for(lambda: follower.objects() == site.json("events", "pump"))


def test_export_is_the_same_with_the_frontal_running_and_stopped(site):
    start_plant(site, 10)
    site.wait_vectors("furnace", 10)
    site.ctl("stop", "furnace")
    site.wait_vectors("pump", 2)
    count = site.vectors("furnace")
    wait_for(lambda: len(site.export("furnace", status=None)) == count)
    running = site.ctl("export", "furnace")
    assert running.lines()[0] == "time,t1,scans" and running.stderr == ""
    assert re.fullmatch(r"[-\d]{10}T[:\d]{8}\.\d{3}Z,26\.15,1", running.lines()[1])
    # The running frontal tells where its data folder is.
    assert site.ctl("export", "furnace", env={"FRONTAL_DATA": None}).stdout == running.stdout

    site.ctl("shutdown")
    elsewhere = {"TZ": "Asia/Kolkata", "LANG": "C", "FRONTAL_CONFIG": site.folder / "absent"}
    assert site.ctl("export", "furnace", env=elsewhere).stdout == running.stdout


def test_options_go_before_or_after_the_command_and_override_the_variables(site):
    define_plant(site)
    wrong = {"FRONTAL_CONFIG": site.folder / "absent", "FRONTAL_DATA": site.folder / "absent",
             "FRONTAL_INSTANCE": site.instance + "_absent"}
    options = ["--config", site.config, f"--instance={site.instance}", "--data", site.data]
    site.start(*options, env=wrong)
    wait_for(lambda: site.export("furnace", status=None))

    site.ctl("status", env=wrong, status=3)
    site.ctl("check", env=wrong, status=1)
    site.ctl("export", "furnace", env=wrong, status=1)
    for env in (wrong, NO_VARIABLES):
        for command in (["check"], ["get", "furnace.t1"], ["export", "furnace"], ["events"]):
            assert site.ctl(*options, *command, env=env).stdout
            assert site.ctl(*command, *options, env=env).stdout
    assert not (site.folder / "absent").exists()
