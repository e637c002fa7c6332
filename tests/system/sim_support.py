"""Starts frontal-sim, and talks to it with frames that owe nothing to the project's code."""

import os
import select
import socket
import struct
import textwrap

from pymodbus.utilities import computeCRC

from harness import PATIENCE

ACK, NAK = "\x06", "\x15"


class Simulator:
    def __init__(self, site, definitions, *arguments, plant=None, **options):
        site.define(definitions)
        if plant:
            path = site.folder / "plant.yaml"
            path.write_text("signals:\n" + textwrap.indent(textwrap.dedent(plant), "  "),
                            encoding="utf-8")
            arguments += ("--plant", path)
        self.fifo = site.folder / "control"
        self.process = site.spawn(["frontal-sim", "--control", self.fifo, *arguments], **options)
        self.process.wait_until(lambda: self.process.stdout.startswith("ready: "), "ready")

    def ask(self, command):
        """Sends a command and returns its answer."""
        count = len(self.process.lines())
        self.fifo.write_text(command + "\n")
        self.process.wait_until(lambda: len(self.process.lines()) > count, "an answer")
        return self.process.lines()[count]

    def tell(self, command):
        assert self.ask(command) == f"ok: {command}"


class Link:
    """A connection to a port of loopback, or to a serial path."""

    def __init__(self, place):
        if isinstance(place, int):
            self._fd = socket.create_connection(("127.0.0.1", place)).detach()
        else:
            self._fd = os.open(place, os.O_RDWR | os.O_NOCTTY)

    def __del__(self):
        if hasattr(self, "_fd"):
            os.close(self._fd)

    def send(self, data):
        os.write(self._fd, data)

    def has_input(self, timeout=0):
        poller = select.poll()
        poller.register(self._fd, select.POLLIN)
        return bool(poller.poll(timeout * 1000))

    def receive(self, size):
        """Exactly `size` bytes, or fewer if the other end closes."""
        data = b""
        while len(data) < size:
            assert self.has_input(PATIENCE), f"only {data!r} came"
            piece = os.read(self._fd, size - len(data))
            if not piece:
                break
            data += piece
        return data

    def expect(self, *frames):
        wanted = b"".join(frames)
        assert self.receive(len(wanted)) == wanted

    def exchange(self, request, *replies):
        self.send(request)
        self.expect(*replies)


def tcp_frame(unit, pdu, transaction=0x1234):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def rtu_frame(unit, pdu):
    body = bytes([unit]) + pdu
    return body + struct.pack(">H", computeCRC(body))


def read(first, count):
    return struct.pack(">BHH", 3, first, count)


def words(*values):
    return struct.pack(f">BB{len(values)}H", 3, 2 * len(values), *values)


def refusal(code, function=3):
    return bytes([0x80 | function, code])


def ascii_frame(message, route=0, requester=1):
    body = f"{requester:03}{message}".encode()
    return b"%d%s%02X\r" % (route, body, sum(body) % 256)
