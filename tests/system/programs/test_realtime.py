"""The frontal's threads, their scheduling, its locked memory, and no allocation on their path."""

import collections
import os
import pathlib
import re
import resource
import struct
import subprocess
import sys

import pytest

from chain_support import build_routine, wait_events
from harness import BUILD, wait_for
from small_plant import define_plant, start_plant

REAL_TIME_THREADS = ("clock", "concentrator", "writer", "reader", "acquisition")
OTHER_THREADS = ("archive", "journal", "watcher")
CAP_IPC_LOCK = 14


def may_lock_memory():
    status = pathlib.Path("/proc/self/status").read_text()
    capabilities = int(re.search(r"CapEff:\s*(\w+)", status)[1], 16)
    return capabilities >> CAP_IPC_LOCK & 1 \
        or resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY


@pytest.fixture
def real_time_rights():
    if subprocess.run(["chrt", "--fifo", "90", "true"], capture_output=True).returncode != 0 \
            or not may_lock_memory():
        pytest.skip("needs the rights to SCHED_FIFO and to locked memory")


def test_threads_are_named_and_each_line_has_one_reader(site):
    shared, other = site.modbus_tcp(), site.modbus_rtu()
    site.define(f"""
        heads:
          one: {{{shared.head}, unit_id: 1}}
          two: {{{shared.head}, unit_id: 2}}
          three: {{{other.head}}}
        devices:
          mixed:
            period: 100ms
            channels:
              a: {{head: one, holding: 0}}
              b: {{head: two, holding: 0}}
              c: {{head: three, holding: 0}}
        """)
    site.start()
    site.wait_quality("mixed.c")
    names = collections.Counter(name for _, name in site.frontal.threads())
    assert {name: names[name] for name in REAL_TIME_THREADS + OTHER_THREADS} \
        == {**dict.fromkeys(REAL_TIME_THREADS + OTHER_THREADS, 1), "reader": 2}


@pytest.mark.unsanitized
def test_the_path_runs_under_sched_fifo_in_locked_memory(site, real_time_rights):
    define_plant(site)
    site.define("frontal: {priority: 42}\n", "settings.yaml")
    site.start("--require-realtime")
    site.wait_quality("furnace.t1")
    assert site.status()["realtime"] is True

    threads = {name: thread for thread, name in site.frontal.threads()}
    priorities = {name: os.sched_getparam(thread).sched_priority
                  for name, thread in threads.items()}
    for name in REAL_TIME_THREADS:
        assert os.sched_getscheduler(threads[name]) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
    assert priorities["clock"] == max(priorities.values()) == 42
    assert max(priorities[name] for name in OTHER_THREADS) \
        < min(priorities[name] for name in REAL_TIME_THREADS)

    mappings = re.split(r"\n(?=[0-9a-f]+-)",
                        pathlib.Path(f"/proc/{site.frontal.pid}/smaps").read_text())
    needed = [mapping for mapping in mappings
              if re.search(rf"/dev/shm/frontal\.{site.instance}|/bin/frontal\n|libmodbus", mapping)]
    assert len(needed) >= 3
    assert all(re.search(r"VmFlags:.* lo ", mapping) for mapping in needed)


def test_threads_keep_to_the_chosen_cpus(site):
    cpu = max(os.sched_getaffinity(0) & set(range(64)))
    site.define(f"frontal: {{cpus: [{cpu}]}}\n", "settings.yaml")
    start_plant(site)
    allowed = [os.sched_getaffinity(thread) for thread, name in site.frontal.threads()
               if name in REAL_TIME_THREADS]
    assert allowed == [{cpu}] * len(REAL_TIME_THREADS)


class Allocations:
    """Counts, by thread name, the allocator's calls in a program that is given `env`."""

    def __init__(self, site):
        self._log = site.folder / "allocations"
        self.env = {"LD_PRELOAD": BUILD / "tests/system/preload/allocations.so",
                    "ALLOCATION_LOG": self._log}

    def counts(self):
        return collections.Counter(self._log.read_text().split("\n")[:-1])


def test_the_counter_sees_every_way_to_allocate(site):
    allocations = Allocations(site)
    calls = ["malloc(8)", "calloc(1, 8)", "realloc(None, 8)", "aligned_alloc(64, 64)",
             "memalign(64, 8)", "posix_memalign(place, 64, 8)", "strdup(b'text')",
             "mmap(None, 4096, 3, 0x22, -1, None)"]
    script = ["import ctypes", "c = ctypes.CDLL(None)", "place = ctypes.pointer(ctypes.c_void_p())"]
    for number, call in enumerate(["getpid()", *calls]):
        script.append(f"c.{call}; c.prctl(15, b'call{number}'); c.{call}; c.prctl(15, b'between')")
    site.run(sys.executable, "-c", "\n".join(script), env=allocations.env)

    counts = allocations.counts()
    assert [counts[f"call{number}"] for number in range(len(calls) + 1)] == [0] + [1] * len(calls)


@pytest.mark.unsanitized
@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
def test_nothing_is_allocated_from_clock_to_publication(site, protocol):
    server = getattr(site, f"modbus_{protocol}")()
    server.put(0, range(1, 17))
    server.strict = True
    server.coil[0] = 1
    site.define(f"""
        heads:
          rack: {{{server.head}, timeout: 500ms, retries: 1}}
        devices:
          all:
            head: rack
            period: 40ms
            history: 10
            channels:
              scaled: {{holding: 0, type: int16, scale: 0.01, invalid: [-1], limits: [0, 1]}}
              single: {{holding: 1, type: float32, scale: 0.3, offset: 1e-3}}
              double: {{holding: 3, type: float64, scale: 1.1}}
              power: {{holding: 7, type: int16}}
              shifted: {{holding: 8, exponent: power}}
              digits: {{holding: 9, type: bcd16}}
              text: {{holding: 10, type: string, length: 4}}
              last: {{holding: 15, bit: 4}}
              switch: {{coil: 0}}
          other: {{head: rack, period: 100ms, channels: {{x: {{holding: 8}}}}}}
        """)
    allocations = Allocations(site)
    site.start(env=allocations.env)
    site.wait_quality("all.scaled")
    assert set(REAL_TIME_THREADS) <= {name for _, name in site.frontal.threads()}
    before = allocations.counts()

    clients = [site.watch("all") for _ in range(3)]
    for client in clients:
        client.wait_objects(1)
    clients[0].pause()
    clients[1].kill()
    for number in (1e-30, -3.0000001e38, 0.1, float("inf"), float("nan")):
        server.put(1, struct.unpack(">6H", struct.pack(">fd", number, number ** 7)))
        site.wait_vectors("all", 3)
    site.wait_quality("all.single", "bad")
    server.put(0, [500])
    site.wait_quality("all.scaled", "suspect")
    server.holding.update({0: 0xFFFF, 7: 0x8000, 9: 0xABCD})
    site.wait_quality("all.digits", "bad")

    del server.holding[14], server.holding[15]
    site.wait_quality("all.last", "bad")
    site.wait_quality("all.text")
    ignored = []
    server.on_request = lambda request: bool(ignored) or ignored.append(request) or False
    wait_for(lambda: ignored)
    site.ctl("stop", "other")
    site.ctl("start", "other")
    site.wait_quality("other.x")
    site.wait_vectors("all", 5)

    # The archive does allocate, which shows that the counter was at work all along.
    wait_for(lambda: allocations.counts()["archive"] > before["archive"])
    since = allocations.counts() - before
    assert {name: since[name] for name in REAL_TIME_THREADS if since[name]} == {}


@pytest.mark.unsanitized
def test_the_whole_processing_chain_allocates_nothing(site):
    build_routine(site, "void calcul(int *n, float *v) { v[1] = v[0]; "
                        "if (v[0] > 400) __builtin_trap(); }")
    server = site.modbus_tcp()
    server.put(0, [4000, 110])
    site.define(f"""
        heads: {{rack: {{{server.head}, timeout: 20s}}}}
        devices:
          all:
            head: rack
            period: 40ms
            alert: {{period: 20ms}}
            routine: calcul.so
            channels:
              t: {{holding: 0, scale: 0.001, invalid: [0], law: type_k, sliding: 1%,
                  cold_junction: {{channel: cj, default: 20}}, resolution: 0.01,
                  smooth: {{lambda: 0.5, max_deviation: 5}}, thresholds: {{hot: {{above: 350}}}}}}
              own: {{computed: true}}
              cj: {{holding: 1, law: pt100}}
              gain: {{parameter: 1e-9}}
              mean: {{mean: t, window: 3}}
              i: {{formula: "t > 300 ? sqrt(t) * gain : max(t, mean, 1) * gain"}}
              q: {{integral: i}}
              flux: {{collectron: {{current: i, charge: q, rho: 0.1, weight: 0.13}}}}
            collectron_groups:
              core: {{weights: {{flux: 1}}, fm: 1, pf: 1e-13, pt: 1}}
          desk: {{period: 40ms, channels: {{t: {{common: all.t}}}}}}
        """)
    allocations = Allocations(site)
    site.start(env=allocations.env)
    before = allocations.counts()

    site.wait_quality("all.own")
    for reading, code in [(20000, "threshold"), (20000, "routine_failed"), (0, "channel_bad"),
                          (4000, "threshold_end")]:
        server.put(0, [reading])
        wait_events(site, code)
    for command in ("set all.gain 2e-9", "accept all.q", "set all.thresholds off", "stop all",
                    "start all"):
        site.ctl(*command.split())
    site.wait_quality("all.core_total_power")
    site.wait_quality("desk.t")

    since = allocations.counts() - before
    assert since["journal"] > 0
    assert {name: since[name] for name in REAL_TIME_THREADS if since[name]} == {}
