"""Peers, the definitions that read them, and the audit of every value that the frontal kept."""

import collections
import json
import time

from harness import PATIENCE, milliseconds, wait_for
from peers import ascii_head, modbus
from peers.wire import Switchboard

# How far a request may seem to precede its scan, since two clocks date them.
CLOCK_SLACK = 0.003

# For heads that must never time out, however loaded the machine.
PATIENT = "10s"

# `time` is in milliseconds. `sources` gives each channel's request, or None for a bad value.
Scan = collections.namedtuple("Scan", "time sources")


def is_good(scan):
    return all(scan.sources.values())


def failures(scans):
    """The scans with a bad value, from the first good one to the last."""
    good = [index for index, scan in enumerate(scans) if is_good(scan)]
    assert good, "no scan was good"
    return [scan for scan in scans[good[0]:good[-1]] if not is_good(scan)]


def steps(times):
    return [later - earlier for earlier, later in zip(times, times[1:])]


def nearest(requests, instant):
    """Serial numbers wrap, so several requests may have the same."""
    return min(requests, key=lambda request: abs(request.time - instant), default=None)


class Plant:
    def __init__(self, site):
        self.site = site
        self.heads, self.devices = {}, {}
        self._board = Switchboard()
        self._peers = []
        self._peer_of = {}

    def modbus(self, protocol, registers=modbus.telltale):
        path = self._new_path() if protocol == modbus.RTU else None
        self._peers.append(modbus.ModbusPeer(self._board, protocol, path, registers))
        return self._peers[-1]

    def ascii(self, medium):
        path = self._new_path() if medium == "serial" else None
        self._peers.append(ascii_head.AsciiPeer(self._board, path))
        return self._peers[-1]

    def head(self, name, peer, timeout=PATIENT, **keys):
        self.heads[name] = peer.head(timeout=timeout, **keys)
        self._peer_of[name] = peer

    def device(self, name, head, channels, period="50ms", **keys):
        self.devices[name] = {"head": head, "period": period, "channels": channels, **keys}

    def unit(self, name, peer, unit_id=1, addresses=(0, 100), period="50ms", **keys):
        """A Modbus head and a device of the same name. By default, two reads of one shape."""
        self.head(name, peer, unit_id=unit_id, **keys)
        self.device(name, name, self.registers(*addresses), period)

    def station(self, name, peer, route=0, number=7, relays=(1, 2), period="50ms", **keys):
        """An ASCII head and a device of the same name."""
        self.head(name, peer, route=route, **keys)
        self.device(name, name, self.relays(*relays), period, number=number)

    @staticmethod
    def registers(*addresses):
        return {f"r{address}": {"holding": address, "type": "uint32"} for address in addresses}

    @staticmethod
    def relays(*relays):
        return {f"r{relay}": {"relay": relay, "range": "100mV"} for relay in relays}

    def define(self):
        self.site.define(json.dumps({"heads": self.heads, "devices": self.devices}, indent=1))

    def start(self, *good):
        """Starts the frontal, and waits until the devices named are good."""
        self.define()
        self.site.start()
        self.wait_good(*good)

    def wait_good(self, *devices):
        """Waits for a scan of each device that starts after now and is good throughout."""
        since = time.time() * 1000
        for device in devices:
            wait_for(lambda: all(entry["quality"] == "good" and milliseconds(entry["time"]) > since
                                 for entry in self.site.json("get", device)),
                     lambda: f"good values, not {self.site.json('get', device)}")

    def wait_reason(self, channel, words):
        """Waits until DEVICE.CHANNEL is bad for a reason that holds these words."""
        def reached():
            (entry,) = self.site.json("get", channel)
            return entry["quality"] == "bad" and words in entry["reason"] and entry["value"] is None
        wait_for(reached, lambda: f"{words!r}, not {self.site.json('get', channel)}")

    def wait_state(self, head, state):
        wait_for(lambda: self.head_status(head)["state"] == state,
                 lambda: f"{state}, not {self.head_status(head)}")

    def wait_hits(self, injection, count=1):
        wait_for(lambda: len(injection.hits) >= count,
                 lambda: f"{count} requests to meet the fault, not {injection.hits}")

    def wait_requests(self, peer, count, timeout=PATIENCE, **match):
        """Waits for `count` more requests that match, and returns them."""
        since = len(peer.log)
        wait_for(lambda: len(peer.requests(since, **match)) >= count,
                 lambda: f"{count} requests with {match}, not {peer.log[since:][-10:]}", timeout)
        return peer.requests(since, **match)

    def suffer(self, peer, fault, device, times=1, **match):
        """Plays a fault to its end, and waits until the device is good again."""
        injection = peer.inject(fault, times, **match)
        self.wait_hits(injection, times)
        self.wait_good(device)
        return injection

    def head_status(self, head):
        return self.site.status()["heads"][head]

    def events(self, code, **match):
        """Complete only after stop(): the journal is written in the background."""
        return [event for event in self.site.json("events") if event["code"] == code
                and all(event.get(key) == value for key, value in match.items())]

    def stop(self):
        assert self.site.frontal.stop() == 0, self.site.frontal
        for peer in self._peers:
            assert not peer.junk, f"the frontal sent what is no frame: {bytes(peer.junk[:100])}"

    def audit(self, device):
        """Stops the frontal, and returns the device's archived scans.

        Every value must come from its channel's head and address, by a request that was made
        after its scan began and after the request that gave the value before it.
        """
        self.stop()
        definition = self.devices[device]
        scans, latest = [], {}
        for row in self.site.export(device):
            scan = Scan(milliseconds(row["time"]), {})
            for name, channel in definition["channels"].items():
                scan.sources[name] = None
                if not row[name]:
                    continue
                place = f"{device}.{name} = {row[name]} at {row['time']}"
                request = self._source(channel.get("head", definition["head"]), channel,
                                       row[name], scan.time / 1000)
                assert request, f"{place} is not its own"
                assert request.time > scan.time / 1000 - CLOCK_SLACK \
                    and request.time >= latest.get(name, request).time \
                    and request is not latest.get(name), f"{place} is old: it answers {request}"
                scan.sources[name] = latest[name] = request
            scans.append(scan)
        assert scans, f"{device} has no vector"
        return scans

    def close(self):
        # First, so that the frontal never calls a port that has gone to another test.
        try:
            if self.site.frontal:
                self.site.frontal.stop()
        finally:
            self._board.close()

    def _new_path(self):
        return self.site.folder / f"ttyUSB{len(self._peers)}"

    def _source(self, head, channel, text, instant):
        """The request to this head, or to its backup, that the value answers."""
        keys, log = self.heads[head], self._peer_of[head].log
        if "relay" in channel:
            origin, serial = divmod(round(float(text) * 1000), ascii_head.SERIALS)
            request = nearest(log[serial::ascii_head.SERIALS], instant)
            if request and origin == keys["route"] * 10 + channel["relay"] % 10 \
                    and (request.route, request.verb) == (keys["route"], "VA"):
                return request
        else:
            origin, serial = divmod(int(text), modbus.SERIALS)
            request = nearest(log[serial::modbus.SERIALS], instant)
            if request and origin == modbus.tag(keys["unit_id"], channel["holding"]) \
                    and request.unit == keys["unit_id"] and channel["holding"] in request.addresses:
                return request
        return self._source(keys["backup"], channel, text, instant) if "backup" in keys else None
