"""Modbus units on TCP, RTU or RTU over TCP, whose registers say where and when they were read.

An even register holds its unit and address, and an odd one the serial number of the request. So a
uint32 at an even address tells which request, to which unit and address, it came from.
"""

import collections
import struct
import time

from peers.peer import Peer
from peers.wire import Lane

TCP, RTU, RTU_OVER_TCP = "modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp"
COIL, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4
SERIALS = 1 << 16


def _crc_of_byte(value):
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def with_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return bytes(data) + struct.pack("<H", crc)


def tag(unit, address):
    """What an even register holds."""
    return unit << 8 | address // 2 & 0xFF


def bit(unit, address):
    """What a coil or a discrete input holds."""
    return int((unit + address) % 3 == 0)


class Refusal(Exception):
    """Raised by a register map, with the code of the Modbus exception to answer."""


def telltale(request, unit):
    """The default register map."""
    if request.function in (COIL, DISCRETE):
        return [bit(unit, address) for address in request.addresses]
    return [request.serial % SERIALS if address % 2 else tag(unit, address)
            for address in request.addresses]


def fixed(tables):
    """A register map from {function: {address: word}}, which refuses any other address."""
    def read(request, unit):
        table = tables.get(request.function, {})
        if any(address not in table for address in request.addresses):
            raise Refusal(2)
        return [table[address] for address in request.addresses]
    return read


def with_holes(holes):
    """The default map, but for a set of addresses, which may change."""
    def read(request, unit):
        if not holes.isdisjoint(request.addresses):
            raise Refusal(2)
        return telltale(request, unit)
    return read


class Request:
    __slots__ = ("peer", "link", "frame", "serial", "time", "transaction", "unit", "function",
                 "address", "count", "answered", "refusal")

    def __init__(self, peer, link, frame):
        self.peer, self.link, self.frame = peer, link, frame
        self.serial = len(peer.log)
        self.time = link.last_heard
        self.answered = None  # the time just before the last bytes went out
        self.refusal = None
        on_tcp = peer.protocol == TCP
        self.transaction = frame[:2] if on_tcp else None
        self.unit, self.function, self.address, self.count = struct.unpack_from(
            ">BBHH", frame, 6 if on_tcp else 0)

    def __repr__(self):
        return (f"<request {self.serial} at {self.time:.4f}: unit {self.unit}, "
                f"function {self.function}, {self.count} from {self.address}>")

    @property
    def addresses(self):
        return range(self.address, self.address + self.count)

    def framed(self, pdu, unit=None):
        body = bytes([self.unit if unit is None else unit]) + pdu
        if self.transaction is None:
            return with_crc(body)
        return self.transaction + struct.pack(">HH", 0, len(body)) + body

    def exception(self, code):
        self.refusal = code
        return self.framed(bytes([self.function | 0x80, code]))

    def reply(self, unit=None):
        """The frame that the unit asked, or another, would answer."""
        if self.function not in (COIL, DISCRETE, HOLDING, INPUT):
            return self.exception(1)
        if not 1 <= self.count <= (125 if self.function >= HOLDING else 2000):
            return self.exception(3)
        try:
            values = self.peer.registers(self, self.unit if unit is None else unit)
        except Refusal as refusal:
            return self.exception(refusal.args[0])
        if self.function >= HOLDING:
            data = struct.pack(f">{len(values)}H", *values)
        else:
            packed = sum(value << place for place, value in enumerate(values))
            data = packed.to_bytes((len(values) + 7) // 8, "little")
        return self.framed(bytes([self.function, len(data)]) + data, unit)

    def send(self, data, delay=0):
        """Sends after `delay`, counted from the end of what the unit had left to send."""
        self.peer.lane(self).then(delay, self._write, data)

    def _write(self, data):
        self.answered = time.time()
        (self.peer.port if self.transaction is None else self.link).send(data)

    def answer(self):
        self.send(self.reply())


class ModbusPeer(Peer):
    """Answers for every unit. `registers(request, unit)` gives the values, or raises Refusal."""

    def __init__(self, board, protocol, path=None, registers=telltale):
        self.registers = registers
        self.echo = False
        self._lanes = collections.defaultdict(lambda: Lane(board))
        super().__init__(board, protocol, path)

    def lane(self, request):
        """Replies keep their order: on a TCP connection all do, and on RTU each unit's."""
        return self._lanes[request.link if self.protocol == TCP else request.unit]

    def on_bytes(self, link):
        size = 12 if self.protocol == TCP else 8
        while link.is_open and len(link.received) >= size:
            frame = bytes(link.received[:size])
            if frame[2:6] == b"\0\0\0\6" if self.protocol == TCP else with_crc(frame[:6]) == frame:
                del link.received[:size]
                if self.echo:
                    link.send(frame)
                self.serve(Request(self, link, frame))
            else:
                self.junk.append(link.received.pop(0))
