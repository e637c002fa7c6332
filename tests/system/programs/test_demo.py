"""The demonstration, with and without a terminal. However it ends, nothing is left."""

import ctypes
import os
import pathlib
import re
import signal

import pytest

from harness import BUILD, PROJECT, wait_for

SCRIPT = PROJECT / "conf/demo/run.sh"


class Scratch:
    """The folder in which demonstrations make theirs, and all that they hold outside it."""

    def __init__(self, site):
        self.folder = site.folder / "scratch folder"
        self.folder.mkdir()
        self.env = {"TMPDIR": self.folder}
        self.instances = set()

    def note_instances(self, count=1):
        def names():
            return {"demo_" + path.suffix[1:] for path in self.folder.iterdir()}
        wait_for(lambda: len(names()) == count, "the scratch folders")
        self.instances |= names()

    def processes(self):
        found = []
        for path in pathlib.Path("/proc").glob("[0-9]*/environ"):
            try:
                if f"FRONTAL_DATA={self.folder}/".encode() in path.read_bytes():
                    found.append((path.parent / "comm").read_text().strip())
            except OSError:
                continue
        return found

    def leftovers(self):
        left = self.processes() + list(self.folder.iterdir())
        for instance in self.instances:
            left += pathlib.Path("/dev/shm").glob(f"*{instance}*")
            queue = ctypes.CDLL(None).mq_open(f"/frontal.{instance}".encode(), os.O_WRONLY)
            if queue >= 0:
                os.close(queue)
                left.append(f"the queue of {instance}")
        return left


@pytest.fixture
def scratch(site):
    return Scratch(site)


def test_two_at_once_without_a_terminal_or_real_time_rights(site, scratch):
    demos = [site.spawn([SCRIPT, BUILD / "bin"], env=scratch.env,
                        limits=["--rtprio=0", "--memlock=65536"]) for _ in range(2)]
    scratch.note_instances(2)
    for demo in demos:
        assert demo.wait(60) == 0, demo
        values, export = demo.stdout.split("$ frontalctl get")[1].split("$ frontalctl export")
        assert len(re.findall(r"^\w+\.\w+ .* good", values, re.MULTILINE)) == 51, values
        assert len(re.findall(r"^\d{4}-.*,ANNEAL-4", export, re.MULTILINE)) >= 2, export
        assert "Next: " in export
    assert scratch.leftovers() == []


@pytest.mark.parametrize("ending", ["q", "C-c", "hang-up", "terminate"])
def test_the_console_opens_and_every_ending_cleans_up(site, scratch, ending):
    terminal = site.terminal(SCRIPT, BUILD / "bin", env=scratch.env, size=(120, 30))
    terminal.wait_screen(lambda screen: all(
        name in screen for name in ("furnace", "cooling", "mains", "rig")))
    scratch.note_instances()
    assert {"frontal", "frontal-sim", "frontal-hmi"} <= set(scratch.processes())

    if ending == "q":
        terminal.keys("Enter")
        terminal.wait_text("ANNEAL-4")
        terminal.keys("Escape")
        terminal.wait_gone("ANNEAL-4")
        terminal.keys("q")
        assert terminal.wait() == 0
        assert "Next: " in terminal.capture()
    elif ending == "hang-up":
        terminal.tmux("respawn-pane", "-k", "true")
    else:
        terminal.keys(ending) if ending == "C-c" else terminal.signal(signal.SIGTERM)
        assert terminal.wait() == (130 if ending == "C-c" else 143)
        assert terminal.format("#{alternate_on}") == "0"
        assert "failed" not in terminal.capture()
    wait_for(lambda: not scratch.leftovers(), lambda: f"{scratch.leftovers()} to go")


def test_a_failure_shows_the_logs_and_cleans_up(site, scratch):
    programs = site.folder / "programs"
    programs.mkdir()
    for name in ("frontalctl", "frontal-hmi", "frontal-sim"):
        (programs / name).symlink_to(BUILD / "bin" / name)
    (programs / "frontal").write_text(f"#!/bin/sh\nexec '{BUILD}/bin/frontal' --config no.yaml\n")
    (programs / "frontal").chmod(0o755)

    demo = site.run(SCRIPT, programs, env=scratch.env, status=1)
    assert re.search(r"failed.*--- frontal.log\n.*no\.yaml", demo.stderr, re.DOTALL), demo
    assert scratch.leftovers() == []
