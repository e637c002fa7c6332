"""A small plant for the tests that need no particular one, and checks on series of vectors."""

from harness import milliseconds

# A period in ms that even a loaded machine keeps, for the tests that allow no missed scan.
STEADY = 300


def define_plant(site, period=50, furnace="", rack="timeout: 20s", server=None):
    """Defines `furnace` and `pump` on the head `rack`, and returns its server.

    furnace.t1 is 26.15 °C, pump.flow is 7, and furnace.scans counts the furnace's reads.
    `period` is in ms; `furnace` and `rack` are further keys for those two.
    """
    server = server or site.modbus_tcp()
    server.put(0, [2615, 0])
    server.put(100, [7])

    def count(request):
        if (request.address, request.count) == (0, 2):
            server.holding[1] += 1

    server.on_request = count
    site.define(f"""
        heads:
          rack: {{{server.head}, {rack}}}
        devices:
          furnace: {{head: rack, period: {period}ms, channels: {{
            t1: {{holding: 0, type: int16, scale: 0.01, unit: °C}},
            scans: {{holding: 1}}}}, {furnace}}}
          pump:
            head: rack
            period: {period}ms
            channels:
              flow: {{holding: 100, unit: l/s}}
        """)
    return server


def start_plant(site, *arguments, user=None, **keys):
    """Like define_plant; then starts the frontal and waits for good values."""
    server = define_plant(site, *arguments, **keys)
    site.start(user=user)
    site.wait_quality("furnace.t1")
    site.wait_quality("pump.flow")
    return server


def steps(numbers):
    """The difference between each number and the next."""
    numbers = list(numbers)
    return [after - before for before, after in zip(numbers, numbers[1:])]


def times(entries):
    """The time of each vector or exported row, in ms."""
    return [milliseconds(entry["time"]) for entry in entries]


def assert_unbroken(vectors, period):
    """No scan was skipped, no vector was lost, and every value is good."""
    assert set(steps(vector["seq"] for vector in vectors)) == {1}
    assert set(steps(times(vectors))) == {period}
    assert {quality for vector in vectors for quality in vector["quality"].values()} == {"good"}
    assert not any(vector.get("missed") for vector in vectors)
