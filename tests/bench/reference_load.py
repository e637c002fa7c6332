"""Measures the frontal at the reference load, beside a bare libmodbus loop on the same heads."""

import argparse
import collections
import os
import pathlib
import platform
import re
import sys
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))

from harness import BUILD, PATIENCE, Site  # noqa: E402

DEVICES = [f"device{number}" for number in range(25)]
CHANNELS = 70
PERIOD_MS = 100

Sample = collections.namedtuple("Sample", "time cpu vectors")


def define_load(site):
    """Gives each device a line of its own, and returns their ports."""
    ports = [site.free_port() for _ in DEVICES]
    lines = ["heads:"]
    lines += [f"  {device}_head: {{protocol: modbus-tcp, host: 127.0.0.1, port: {port}}}"
              for device, port in zip(DEVICES, ports)]
    lines.append("devices:")
    for device in DEVICES:
        lines += [f"  {device}:", f"    head: {device}_head", f"    period: {PERIOD_MS}ms",
                  "    channels:"]
        lines += [f"      t{address}: {{holding: {address}, type: int16, scale: 0.01}}"
                  for address in range(CHANNELS)]
    site.define("\n".join(lines) + "\n")
    return ports


def total(status, group, field):
    return sum(member[field] for member in status[group].values())


def take_sample(site):
    """CPU is in nanoseconds, by thread name."""
    vectors = total(site.status(), "devices", "vectors")
    cpu = collections.Counter()
    for thread, name in site.frontal.threads():
        figures = pathlib.Path(f"/proc/{site.frontal.pid}/task/{thread}/schedstat").read_text()
        cpu[name] += int(figures.split()[0])
    return Sample(time.monotonic(), cpu, vectors)


def show(name, text):
    print(f"{name:<26}{text}", flush=True)


def show_cpu(name, nanoseconds, seconds, values):
    show(name, f"{nanoseconds / seconds / 1e7:6.2f}% of a core {nanoseconds / values / 1e3:8.3f} "
               "µs a value")


def measure_frontal(site, seconds):
    """Returns the CPU's nanoseconds a value. Start-up is left out of the CPU figures alone."""
    site.start()
    site.wait_vectors(DEVICES[-1], 10)
    first = take_sample(site)
    time.sleep(seconds)
    last = take_sample(site)
    status = site.status()
    resident = site.frontal.kibibytes("VmHWM") * 1024
    locked = site.frontal.kibibytes("VmLck") > 0
    if site.frontal.stop() != 0:
        sys.exit(f"The frontal failed: {site.frontal}")

    missed, vectors = total(status, "devices", "overruns"), total(status, "devices", "vectors")
    show("Real time", f"SCHED_FIFO {'granted' if status['realtime'] else 'refused'}, "
                      f"memory {'locked' if locked else 'not locked'}")
    show("Missed scans", f"{missed} of {missed + vectors}")
    show("Failed requests",
         f"{total(status, 'heads', 'errors')} of {total(status, 'heads', 'requests')}")
    show("Clock lateness", "p50 {p50} µs, p99 {p99} µs, max {max} µs".format(
        **status["lateness_us"]))
    show("Peak resident memory", f"{resident / 1e6:.1f} MB")
    show_archive(site, vectors)

    cpu = last.cpu - first.cpu
    elapsed, values = last.time - first.time, (last.vectors - first.vectors) * CHANNELS
    show_cpu("CPU, frontal", cpu.total(), elapsed, values)
    for name, nanoseconds in cpu.most_common():
        show_cpu(f"  {name}", nanoseconds, elapsed, values)
    return cpu.total() / values


def show_archive(site, published):
    size = sum(path.stat().st_size for path in site.data.rglob("*") if path.is_file())
    rows = [row for device in DEVICES for row in site.ctl("export", device).lines()[1:]]
    if len(rows) < published:
        sys.exit(f"Only {len(rows)} of {published} vectors were archived.")
    show("Archive, all files", f"{size / len(rows) / CHANNELS:.3f} bytes a value "
                               f"({size} bytes, {len(rows)} vectors of simulated signals)")
    show("Bad values", sum(row.split(",").count("") for row in rows))


def measure_bare_loop(site, ports, seconds):
    (figures,) = site.run(BUILD / "tests/bench/bare_loop", "--ports", ",".join(map(str, ports)),
                          "--registers", CHANNELS, "--period", PERIOD_MS,
                          "--scans", seconds * 1000 // PERIOD_MS,
                          timeout=2 * seconds + PATIENCE).objects()
    show_cpu("CPU, bare libmodbus loop", figures["cpu_ns"], seconds, figures["values"])
    return figures["cpu_ns"] / figures["values"]


def show_setting(seconds):
    model = re.search(r"model name\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
    show("Load", f"{len(DEVICES)} devices of {CHANNELS} registers at {PERIOD_MS} ms; "
                 f"{seconds} s for the frontal, then as long for the bare loop")
    show("Machine", f"{os.cpu_count()} cores, {model[1] if model else platform.machine()}, "
                    f"Linux {platform.release()}, load average {os.getloadavg()[0]:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=int, default=60, metavar="SECONDS",
                        help="of each of the two measurements (default 60)")
    seconds = parser.parse_args().duration
    if seconds < 1:
        parser.error("--duration takes at least 1 second")

    show_setting(seconds)
    site = Site()
    try:
        ports = define_load(site)
        site.start_sim(ports=ports)
        frontal = measure_frontal(site, seconds)
        bare = measure_bare_loop(site, ports, seconds)
        show("Frontal / bare loop", f"{frontal / bare:6.2f}")
    finally:
        faults = site.close()
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
