"""100,000 requests under a random mix of faults. FRONTAL_SEED picks another mix."""

import bisect
import collections
import os
import random

from harness import wait_for
from peers import modbus_faults as faults
from peers.modbus import RTU, RTU_OVER_TCP, TCP, with_holes
from peers.peer import silence

pytest_plugins = "peers.fixture"

SEED = os.environ.get("FRONTAL_SEED", "1")
REQUESTS = 100_000
TIMEOUT = 0.04
LINES = [(TCP, "10ms")] * 8 + [(RTU_OVER_TCP, "20ms")] * 8 + [(RTU, "50ms")] * 8
# Three reads of one shape. Where 2 and 3 are a hole, the first is split in two.
ADDRESSES = (0, 4, 100, 104, 200, 204)
CALM_SCANS = 5


def reboot(request):
    request.peer.port.unplug()
    request.peer.board.loop.call_later(0.05, request.peer.port.plug)


def repertoire(protocol, chance):
    """Faults by name, each drawn anew when it is called for."""
    everywhere = {
        "silence": lambda: silence,
        "late": lambda: faults.late(TIMEOUT * chance.uniform(0.5, 4)),
        "overtaken": lambda: faults.overtaken(chance.random() < 0.5),
        "another unit": lambda: faults.as_unit(chance.randrange(100, 200)),
        "exception": lambda: faults.exception(chance.choice([4, 6, 10, 11])),
        "drip": lambda: faults.drip(TIMEOUT * chance.uniform(0.02, 0.15)),
        "stray before": lambda: faults.stray_before(chance.randrange(256)),
        "stray after": lambda: faults.stray_after(chance.randrange(256), chance.choice([0, 0.003])),
        "cut short": lambda: faults.cut_short,
        "wrong length": lambda: faults.wrong_length,
        "wrong function": lambda: faults.wrong_function,
        "reboot": lambda: reboot,
    }
    on_sockets = {
        "hang up": lambda: chance.choice([faults.hang_up, faults.answer_and_hang_up]),
    }
    on_tcp = {
        "twice": lambda: faults.twice(chance.choice([0, 0.003])),
        "wrong transaction": lambda: faults.wrong_transaction,
    }
    on_rtu = {
        "flipped bit": lambda: faults.flipped_bit,
        "stray inside": lambda: faults.stray_inside(chance.randrange(256)),
        "echo": lambda: faults.echo,
    }
    return {**everywhere, **(on_tcp if protocol == TCP else on_rtu),
            **({} if protocol == RTU else on_sockets)}


class Storm:
    """Plays bursts of one to four faults on a line, and lets each unit scan in peace between."""

    def __init__(self, peer, units, seed):
        self.played = collections.Counter()
        self.bursts = []  # the serial number of each one's first request
        self._units = units
        self._chance = random.Random(seed)
        self._faults = repertoire(peer.protocol, self._chance)
        self._left = 0
        self._calm = collections.Counter()
        self.injection = peer.inject(self._serve)

    def _serve(self, request):
        if not self._left and all(self._calm[unit] >= CALM_SCANS for unit in self._units) \
                and self._chance.random() < 0.01:
            self._left = self._chance.choice([1, 1, 1, 2, 3, 4])
            self._calm.clear()
            self.bursts.append(request.serial)
        if self._left:
            self._left -= 1
            name = self._chance.choice(list(self._faults))
            self.played[name] += 1
            self._faults[name]()(request)
        else:
            if ADDRESSES[-1] in request.addresses and not request.peer.lane(request).is_busy:
                self._calm[request.unit] += 1
            request.answer()


def test_no_value_is_misplaced_and_every_fault_is_recovered_from(plant):
    peers, storms = [], {}
    for index, (protocol, period) in enumerate(LINES):
        peer = plant.modbus(protocol, with_holes({2, 3} if index % 2 else set()))
        peer.echo = protocol != TCP and index % 4 == 0
        units = (2 * index + 1, 2 * index + 2)
        storm = Storm(peer, units, f"{SEED}/{index}")
        for unit in units:
            plant.unit(f"unit{unit}", peer, unit, ADDRESSES, period, retries=unit % 3,
                       timeout=f"{TIMEOUT}s", **({"echo": True} if peer.echo else {}))
            storms[f"unit{unit}"] = storm
        peers.append(peer)
    plant.start()
    wait_for(lambda: sum(len(peer.log) for peer in peers) >= REQUESTS, "the requests", timeout=300)
    for storm in storms.values():
        storm.injection.lift()
    plant.wait_good(*plant.devices)

    values = 0
    for device, storm in storms.items():
        scans = plant.audit(device)
        for channel in plant.devices[device]["channels"]:
            sources = [scan.sources[channel] for scan in scans if scan.sources[channel]]
            values += len(sources)
            # The calm before the first burst, and that after each, must have given a value.
            recovered = {bisect.bisect_left(storm.bursts, request.serial) for request in sources}
            missing = set(range(len(storm.bursts) + 1)) - recovered
            assert not missing, f"{device}.{channel} stayed bad after bursts {missing}"
    played = sum((storm.played for storm in set(storms.values())), collections.Counter())
    print(f"seed {SEED}: {sum(len(peer.log) for peer in peers)} requests, {values} good values, "
          f"{played.total()} faults: {dict(played)}")
    assert set(played) == {*repertoire(TCP, None), *repertoire(RTU, None)}
    assert values > REQUESTS
