"""Experimenters' routines: their results, their process, and what their failures cost."""

import os
import shutil
import signal

import pytest

from chain_support import build_routine, children, events, value, wait_events, wait_value
from harness import PROJECT, wait_for
from small_plant import STEADY, assert_unbroken, steps, times

MISBEHAVING = """
    #include <stdlib.h>
    #include <unistd.h>
    void calcul(int *n, float *v)
    {
        if (v[1] == 1) *(volatile int *)0 = 0;
        if (v[1] == 2) for (volatile int turn = 0;; turn = 1) {}
        if (v[1] == 3) exit(7);
        if (v[1] == 4) usleep(300000);
        v[2] = 2 * v[0];
    }
    """


def define(site, period=50, routine="{file: ./calcul.so, deadline: 20s}"):
    """rig.count counts rig's requests, and register 1 chooses how the routine misbehaves."""
    server = site.modbus_tcp()
    server.put(0, [0, 0])

    def count(request):
        if request.address == 0:
            server.holding[0] += 1

    server.on_request = count
    site.define(f"""
        heads:
          rack: {{{server.head}, timeout: 20s}}
        devices:
          rig:
            head: rack
            period: {period}ms
            routine: {routine}
            channels:
              count: {{holding: 0}}
              mode: {{holding: 1, invalid: [99]}}
              twice: {{computed: true}}
              after: {{formula: twice + 1}}
          other: {{head: rack, period: {period}ms, channels: {{x: {{holding: 100}}}}}}
        """)
    return server


@pytest.mark.parametrize("example", ["calcul.c", "calcul.f90"])
def test_the_shipped_examples(site, example):
    if example.endswith("f90") and not shutil.which("gfortran"):
        pytest.skip("no gfortran")
    build_routine(site, (PROJECT / "conf/routines" / example).read_text(), example)
    server = site.modbus_tcp()
    server.put(0, [300, 320, 310, 20, 35, 12])
    measured = ", ".join(f"{name}: {{holding: {address}, invalid: [0]}}" for address, name
                         in enumerate(["t1", "t2", "t3", "inlet", "outlet", "flow"]))
    site.define(f"""
        heads: {{rack: {{{server.head}, timeout: 20s}}}}
        devices:
          capsule: {{head: rack, period: 50ms, routine: calcul.so, channels: {{{measured},
            heat: {{computed: true}}, hottest: {{computed: true}}}}}}
        """)
    site.start()
    assert site.wait_quality("capsule.heat")["value"] == pytest.approx(12.558, rel=1e-6)
    assert site.wait_quality("capsule.hottest")["value"] == 320

    server.put(1, [0, 310, 20, 35, 0])
    assert site.wait_quality("capsule.hottest", "suspect")["value"] == 310
    assert value(site, "capsule.heat") is None


def test_double_precision_and_only_computed_channels_come_back(site):
    build_routine(site, """
        #include <stdio.h>
        void calcul(int *n, double *v) { v[2] = *n + 1e-12; v[1] = v[3] = -1; puts("hello"); }
        """)
    define(site, routine="{file: ./calcul.so, precision: double, deadline: 20s}")
    site.start()
    wait_value(site, "rig.twice", 4 + 1e-12)
    wait_value(site, "rig.after", 4 + 1e-12 + 1)
    assert value(site, "rig.mode") == 0
    site.frontal.wait_stderr("hello")


@pytest.mark.parametrize("mode, cause", [(1, "crashed: Segmentation fault"),
                                         (2, "within its deadline of 700ms"), (3, "status 7")])
def test_a_failing_routine_costs_no_measured_value(site, mode, cause):
    build_routine(site, MISBEHAVING)
    server = define(site, STEADY, "{file: ./calcul.so, deadline: 700ms}")
    site.start()
    site.wait_quality("rig.twice")
    rig, other = site.watch("rig"), site.watch("other")
    rig.wait_objects(1), other.wait_objects(1)

    server.put(1, [mode])
    wait_events(site, "routine_failed")
    site.wait_vectors("rig", 3)
    server.put(1, [0])
    site.wait_quality("rig.after")
    rig.wait_until(lambda: rig.objects()[-1]["values"]["mode"] == 0
                   and rig.objects()[-1]["values"]["twice"], "a result")

    vectors = rig.objects()
    assert set(steps(times(vectors))) == {STEADY}
    assert set(steps(vector["values"]["count"] for vector in vectors)) == {1}
    assert_unbroken(other.objects(), STEADY)
    failed = [vector for vector in vectors if vector["values"]["mode"] == mode]
    assert len(failed) >= 3
    assert {vector["quality"][name] for vector in failed for name in ("twice", "after")} == {"bad"}
    assert all(vector["values"]["twice"] in (None, 2 * vector["values"]["count"])
               for vector in vectors)
    (failure,) = events(site, "routine_failed")
    assert failure["device"] == "rig" and cause in failure["text"]
    if mode == 1:
        wait_events(site, "routine_recovered")


def test_a_slow_result_never_joins_a_later_scan(site):
    build_routine(site, MISBEHAVING)
    server = define(site)
    site.start()
    site.wait_quality("rig.twice")
    (process,) = children(site.frontal)
    server.put(1, [4])
    wait_events(site, "routine_slow")
    site.wait_vectors("rig", 10)
    server.put(1, [0])
    site.wait_quality("rig.twice")
    assert children(site.frontal) == [process]

    server.put(1, [2])
    wait_value(site, "rig.mode", 2)
    published = site.vectors("rig")
    site.frontal.stop()
    assert site.frontal.returncode == 0
    rows = site.export("rig")
    assert len(rows) >= published and set(steps(int(row["count"]) for row in rows)) == {1}
    assert all(row["twice"] in ("", str(2 * int(row["count"]))) for row in rows)
    assert len(events(site, "routine_slow")) == 1


def test_its_process_is_ordinary_and_dies_with_the_frontal(site):
    build_routine(site, MISBEHAVING)
    server = define(site)
    site.start()
    site.wait_quality("rig.twice")
    (process,) = children(site.frontal)
    status = dict(line.split(":\t") for line in (process / "status").read_text().splitlines())
    assert os.sched_getscheduler(int(process.name)) == os.SCHED_OTHER
    assert status["VmLck"].split()[0] == "0" and int(status["SigBlk"], 16) == 0
    assert not int(status["SigIgn"], 16) >> (signal.SIGPIPE - 1) & 1
    assert sorted(os.listdir(process / "fd")) == ["0", "1", "2", "3"]
    assert site.instance not in (process / "maps").read_text()

    server.put(1, [2])
    wait_value(site, "rig.mode", 2)
    site.frontal.kill()

    def ended():
        try:
            return (process / "stat").read_text().rpartition(")")[2].split()[0] == "Z"
        except OSError:
            return True
    wait_for(ended, "the end of the looping routine")


def test_a_missing_symbol_or_file_is_named_and_a_new_build_is_taken(site):
    build_routine(site, "void calcull(int *n, float *v) {}")
    define(site)
    site.start()
    (failure,) = wait_events(site, "routine_failed")
    assert "calcul.so has no symbol calcul_" in failure["text"]
    site.wait_quality("rig.count")
    assert value(site, "rig.twice") is None

    (site.config / "calcul.so").unlink()
    assert "calcul.so: No such file" in wait_events(site, "routine_failed", 2)[1]["text"]

    for result in (5, 6):
        site.ctl("stop", "rig")
        build_routine(site, f"void calcul(int *n, float *v) {{ v[2] = {result}; }}")
        site.ctl("start", "rig")
        wait_value(site, "rig.twice", result)
