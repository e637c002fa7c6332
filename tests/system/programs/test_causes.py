"""What goes wrong on a first installation, and that the message names the cause."""

import re
import resource

import pytest

from harness import wait_for
from small_plant import define_plant

NO_RIGHTS = ["--rtprio=0", "--memlock=65536"]


def test_a_misspelt_key_is_named_with_its_place_and_the_right_word(site):
    path = site.define(f"""\
        heads:
          rack: {{protocol: modbus-tcp, host: 127.0.0.1, port: {site.free_port()}}}
        devices:
          furnace:
            head: rack
            perod: 1s
            channels:
              t1: {{holding: 0}}
        """)
    for command in (["frontal"], ["frontalctl", "check"]):
        said = site.run(*command, status=1).stderr
        assert re.search(rf"^{path}:6:5: error: .*perod.*period", said, re.MULTILINE)
    site.ctl("status", status=3)


def test_missing_definitions_are_named(site):
    said = site.run("frontal", "--config", site.folder / "absent", status=1).stderr
    assert str(site.folder / "absent") in said and "No such file" in said


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
def test_an_unreachable_head_is_named_with_its_line_and_cause(site, protocol):
    if protocol == "tcp":
        port = site.free_port()
        keys, line, cause = f"host: 127.0.0.1, port: {port}", f"127.0.0.1:{port}", "refused"
    else:
        line = str(site.folder / "ttyUSB9")
        keys, cause = f"serial: {line}, framing: 8N1", "No such file"
    site.define(f"""
        heads:
          rack: {{protocol: modbus-{protocol}, {keys}}}
        devices:
          furnace: {{head: rack, period: 50ms, channels: {{t1: {{holding: 0}}}}}}
        """)
    site.start()

    def names_all(text):
        return any(all(word in row for word in ("rack", line, cause)) for row in text.split("\n"))

    site.frontal.wait_until(lambda: names_all(site.frontal.stderr), "the cause")
    wait_for(lambda: names_all(site.ctl("events").stdout), "the cause in the journal")
    assert cause in site.ctl("status").stdout
    site.wait_vectors("furnace", 2)
    value = site.get("furnace.t1")["furnace.t1"]
    assert (value["quality"], value["value"]) == ("bad", None)
    assert "unreachable" in value["reason"]


@pytest.mark.parametrize("below", ["", "data"])
def test_an_unwritable_data_folder_is_named(site, below):
    server = define_plant(site)
    closed = site.folder / "closed"
    closed.mkdir(mode=0o555)
    said = site.run("frontal", "--data", closed / below, user=site.unprivileged(), status=1).stderr
    assert str(closed) in said and "Permission denied" in said
    site.ctl("status", status=3)
    assert server.requests == []


def test_a_file_in_place_of_the_data_folder_is_named_and_kept(site):
    define_plant(site)
    site.data.write_text("notes")
    said = site.run("frontal", status=1).stderr
    assert str(site.data) in said and re.search("not a (directory|folder)", said, re.IGNORECASE)
    assert site.data.read_text() == "notes"


def test_refused_real_time_rights_are_named_once_with_the_remedy(site):
    define_plant(site)
    site.start(user=site.unprivileged(), limits=NO_RIGHTS)
    assert site.wait_quality("furnace.t1")["value"] == 26.15
    assert site.status()["realtime"] is False

    warnings = [line for line in site.frontal.stderr.split("\n") if "SCHED_FIFO" in line]
    assert len(warnings) == 1
    assert re.search("rtprio|CAP_SYS_NICE", site.frontal.stderr, re.IGNORECASE)


@pytest.mark.unsanitized
def test_refused_memory_locking_is_named_with_the_remedy(site):
    define_plant(site)
    site.start(user=site.unprivileged(), limits=NO_RIGHTS)
    assert site.status()["memory_locked"] is False
    assert re.search("memlock|CAP_IPC_LOCK", site.frontal.stderr, re.IGNORECASE)


def test_require_realtime_makes_the_refusal_fatal(site):
    server = define_plant(site)
    said = site.run("frontal", "--require-realtime", user=site.unprivileged(), limits=NO_RIGHTS,
                    status=1).stderr
    assert "SCHED_FIFO" in said and re.search("rtprio|CAP_SYS_NICE", said, re.IGNORECASE)
    site.ctl("status", status=3)
    assert server.requests == []


@pytest.mark.parametrize("mebibytes", [4, 8])
def test_a_small_limit_on_locked_memory_breaks_nothing_later(site, mebibytes):
    limit = mebibytes << 20
    if 0 <= resource.getrlimit(resource.RLIMIT_MEMLOCK)[1] < limit:
        pytest.skip("the limit on locked memory is smaller still")
    define_plant(site, 10)
    site.start(user=site.unprivileged(), limits=[f"--memlock={limit}"])
    site.wait_quality("furnace.t1")
    site.ctl("stop", "pump")
    wait_for(lambda: len(site.export("furnace", status=None)) >= 20)
    assert site.frontal.stop() == 0
