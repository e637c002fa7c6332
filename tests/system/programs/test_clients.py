"""Whatever its clients do, they get whole vectors and cost the frontal no scan."""

import ctypes
import os
import random
import resource
import struct
import time

from harness import BUILD, PATIENCE, wait_for
from small_plant import STEADY, assert_unbroken, define_plant, start_plant, steps

QUEUE_DEPTH = 10
STOCK_QUEUE_BYTES = 819200


def test_a_hammering_reader_never_sees_a_torn_vector(site):
    server = site.modbus_tcp()
    server.on_request = lambda request: server.put(0, [len(server.requests)])
    # Long vectors, so that the reader spends its time in the middle of a copy.
    channels = ", ".join(f"c{number}: {{holding: 0}}" for number in range(1000))
    site.define(f"""
        heads:
          rack: {{{server.head}, timeout: 20s}}
        devices:
          fast: {{head: rack, period: 5ms, history: 2, archive: off, channels: {{{channels}}}}}
        """)
    site.start()
    site.wait_quality("fast.c0")

    hammer = site.run(BUILD / "tests/system/tools/hammer", "--device", "fast", "--vectors", 500,
                      timeout=120)
    (counts,) = hammer.objects()
    assert counts["torn"] == 0
    assert counts["whole"] > 500
    assert counts["refused"] > 0


def test_a_stopped_client_costs_no_scan_and_is_told_what_it_missed(site):
    history = 4
    start_plant(site, STEADY, furnace=f"history: {history}")
    held, witness = site.watch("furnace"), site.watch("furnace")
    held.wait_objects(1)
    witness.wait_objects(1)

    held.pause()
    before = len(held.objects())
    site.wait_vectors("furnace", QUEUE_DEPTH + 3)
    held.resume()

    vectors = held.wait_objects(before + history + 2)
    gaps = [(step - 1, vector.get("missed", 0))
            for step, vector in zip(steps(vector["seq"] for vector in vectors), vectors[1:])]
    assert all(skipped == told for skipped, told in gaps)
    missed = max(told for _, told in gaps)
    assert missed >= QUEUE_DEPTH + 2 - history
    assert "missed" in held.stderr and str(missed) in held.stderr

    assert_unbroken(witness.objects(), STEADY)
    assert [device["overruns"] for device in site.status()["devices"].values()] == [0, 0]


def test_a_stopped_client_catches_up_on_all_that_the_ring_holds(site):
    start_plant(site, 10)
    held = site.watch("furnace")
    held.wait_objects(1)
    held.pause()
    before = len(held.objects())
    site.wait_vectors("furnace", 5 * QUEUE_DEPTH)
    # Nothing is announced afterwards: the notices that the full queue dropped must not matter.
    site.ctl("stop", "furnace")
    held.resume()

    last = site.vectors("furnace")
    held.wait_until(lambda: held.objects()[-1]["seq"] >= last, "the last vector")
    vectors = held.objects()
    assert len(vectors) >= before + 5 * QUEUE_DEPTH
    assert set(steps(vector["seq"] for vector in vectors)) == {1}
    assert set(steps(vector["values"]["scans"] for vector in vectors)) == {1}
    assert not any("missed" in vector for vector in vectors)
    assert "missed" not in held.stderr


def test_traffic_is_the_same_with_no_client_and_with_ten(site):
    server = start_plant(site, STEADY)

    def traffic():
        """The next eight requests that begin with a scan of the furnace."""
        first = len(server.requests)
        wait_for(lambda: len(server.requests) >= first + 10)
        recent = server.requests[first:]
        return recent[[request.address for request in recent].index(0):][:8]

    alone = traffic()
    clients = [site.watch(device) for device in ("furnace", "pump") * 4]
    consoles = [site.terminal(), site.terminal()]
    for client in clients:
        client.wait_objects(1)
    for console in consoles:
        console.wait_text("furnace")
    assert sorted(traffic()) == sorted(alone) == [(1, 3, 0, 2)] * 4 + [(1, 3, 100, 1)] * 4
    for _ in range(5):
        site.get("furnace", "pump")
    site.wait_vectors("furnace", 1)
    site.frontal.stop()

    # One request for each vector, and one vector for each period, from first to last.
    rows = site.export("furnace")
    assert set(steps(int(row["scans"]) for row in rows)) == {1}
    assert_unbroken(clients[0].objects(), STEADY)
    assert len(server.requests) <= len(rows) + len(site.export("pump")) + 2
    assert server.connections == 1


def test_32_clients_fit_in_stock_queue_limits(site):
    allowed = resource.getrlimit(resource.RLIMIT_MSGQUEUE)[1]
    stock = STOCK_QUEUE_BYTES if allowed < 0 else min(allowed, STOCK_QUEUE_BYTES)
    options = {"user": site.unprivileged(), "limits": [f"--msgqueue={stock}"]}
    define_plant(site, 100)
    site.start(**options)

    clients = [site.watch("furnace", **options) for _ in range(32)]
    for client in clients:
        client.wait_objects(1)
    site.ctl("stop", "pump", **options)
    for client, count in [(client, len(client.lines())) for client in clients]:
        vectors = client.wait_objects(count + 2)
        assert set(steps(vector["seq"] for vector in vectors)) == {1}


def queues(process):
    return [name for name in process.descriptors() if name.startswith("/frontal")]


def test_killed_clients_leave_nothing_behind_and_free_their_places(site):
    start_plant(site)
    before = queues(site.frontal)

    # More of them in all than the frontal has places.
    for _ in range(5):
        clients = [site.watch("furnace") for _ in range(16)]
        for client in clients:
            client.wait_objects(1)
            own = [name for name in queues(client) if name != f"/frontal.{site.instance}"]
            assert len(own) == 1 and own[0].endswith(" (deleted)")
        assert len(queues(site.frontal)) >= len(before) + 16
        for client in clients:
            client.kill()

    wait_for(lambda: queues(site.frontal) == before, "the dead clients' queues to close")
    site.ctl("stop", "furnace")


def malformed_requests(instance):
    """Noise, then messages shaped as in shm/messages.h from a client that never said hello."""
    noise = random.Random(1)
    layout = struct.Struct("=IIQIiii104s512s")
    yield from (noise.randbytes(size) for size in (0, 1, 7, 8, layout.size - 1))
    yield from (noise.randbytes(layout.size) for _ in range(100))
    yield from (bytes([byte]) * layout.size for byte in (0, 0xFF))
    texts = [b"", b"x" * 512, b"%n%s\x1b[2J", f"/frontal.{instance}".encode(),
             f"/frontal.{instance}.absent".encode()]
    for kind in [*range(12), 0xFFFFFFFF]:
        for token in (0, 1, 2**64 - 1):
            for text in texts:
                number = noise.choice([0, -1, -3, 2**31 - 1, -2**31])
                name = noise.choice([b"furnace", b"rack", b"x" * 104])
                yield layout.pack(1, kind, token, 0, number, 3, number, name, text)


def test_garbage_on_the_request_queue_does_no_harm(site):
    server = start_plant(site, STEADY)
    witness = site.watch("furnace")
    witness.wait_objects(1)

    libc = ctypes.CDLL(None, use_errno=True)
    queue = libc.mq_open(f"/frontal.{site.instance}".encode(), os.O_WRONLY)
    assert queue >= 0
    deadline = struct.pack("@ll", int(time.time()) + PATIENCE, 0)
    try:
        for message in malformed_requests(site.instance):
            sent = libc.mq_timedsend(queue, message, ctypes.c_size_t(len(message)), 0, deadline)
            assert sent == 0, os.strerror(ctypes.get_errno())
    finally:
        os.close(queue)

    site.ctl("stop", "pump")
    assert_unbroken(witness.wait_objects(len(witness.lines()) + 2), STEADY)
    assert {request.address for request in server.requests} == {0, 100}
    assert "\x1b" not in site.frontal.stderr
