"""What the tests of live processing have in common."""

import pathlib
import textwrap

from harness import wait_for


def events(site, code, device=None):
    return [event for event in site.json("events", *[device] * bool(device))
            if event["code"] == code]


def wait_events(site, code, count=1):
    """Waits until the journal has this many entries with the code, and returns them all."""
    def reached():
        found = events(site, code)
        return len(found) >= count and found
    return wait_for(reached, lambda: f"{count} of {code} in {site.ctl('events').stdout}")


def value(site, channel):
    return site.get(channel)[channel]["value"]


def wait_value(site, channel, wanted):
    wait_for(lambda: value(site, channel) == wanted, lambda: f"{wanted}, not {site.get(channel)}")


def build_routine(site, source, name="calcul.c"):
    """Builds calcul.so beside the definitions, with the documented command."""
    path = site.folder / name
    path.write_text(textwrap.dedent(source))
    compiler = "gcc" if name.endswith(".c") else "gfortran"
    site.run(compiler, "-O2", "-shared", "-fPIC", "-o", site.config / "calcul.so", path, "-lm")


def children(process):
    """The folders in /proc of the processes that any of its threads started."""
    found = []
    for stat in pathlib.Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == process.pid:
                found.append(stat.parent)
        except OSError:
            continue
    return found
