"""A real recording, from an independent server to the console and the export."""

import csv
import decimal
import re

import pytest

from harness import wait_for
from small_plant import steps, times


@pytest.mark.parametrize("protocol, period", [("tcp", 2), ("rtu", 5)])
def test_a_recording_comes_out_value_for_value(site, reference_data, protocol, period):
    with (reference_data / "recordings" / "Vettori_Sloped_46.csv").open(newline="") as file:
        names, *rows = [row[1:] for row in csv.reader(file)]
    assert (len(names), len(rows)) == (20, 3500)

    server = site.modbus_tcp() if protocol == "tcp" else site.modbus_rtu(baud=921600)
    unserved = rows[::-1]

    # One row a request, so that a skipped scan skips no row. The last row then stays.
    def serve_next_row(request):
        if unserved:
            server.put(0, [int(decimal.Decimal(text) * 100) for text in unserved.pop()])

    server.on_request = serve_next_row
    channels = ", ".join(f"{name}: {{holding: {address}, type: int16, scale: 0.01, unit: °C}}"
                         for address, name in enumerate(names))
    site.define(f"""
        heads:
          rack: {{{server.head}, timeout: 20s, retries: 0}}
        devices:
          fire: {{head: rack, period: {period}ms, channels: {{{channels}}}}}
        """)
    site.start()
    console = site.terminal(size=(100, 40))
    console.wait_text("fire")
    console.keys("Enter")

    wait_for(lambda: not unserved, "the last row", timeout=240)
    for name, text in zip(names, rows[-1]):
        console.wait_text(re.compile(rf"{name}\b.*\b{re.escape(f'{float(text):.2f}')} +°C"))
    site.wait_vectors("fire", 2)
    assert site.frontal.stop() == 0

    exported = site.export("fire")
    assert list(exported[0]) == ["time", *names]
    values = [[row[name] for name in names] for row in exported]
    assert len(values) > len(rows)
    for number, (got, expected) in enumerate(zip(values, rows), start=1):
        assert got == expected, f"row {number}"
    assert all(got == rows[-1] for got in values[len(rows):])
    assert all(step > 0 and step % period == 0 for step in steps(times(exported)))
