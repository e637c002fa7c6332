"""Up to six ASCII measurement and regulation heads on a serial line or a terminal server.

Unless told otherwise, relay R of route N reads NR,SSS where SSS is the serial number of the
command. So a value on the 100 mV range tells which head, relay and command it came from.
"""

import re

from peers.peer import Peer
from peers.wire import Lane

ACK, NAK = "\x06", "\x15"
SERIALS = 1000


def checksum(text):
    return f"{sum(text.encode('latin-1')) % 256:02X}"


def frame(route, requester, message):
    return f"{route}{requester}{message}{checksum(requester + message)}\r".encode("latin-1")


class Head:
    def __init__(self, board):
        self.lane = Lane(board)
        self.devices = {}  # number: [(relay, gain digit)]
        self.readings = {}  # relay: the seven characters to send
        self.faulty = set()  # devices whose VA gets E8
        self.moves = []  # (relay, regulator, signed increment), as carried out
        self.other_reports = {}  # message: report, for commands beyond the four

    def execute(self, command):
        """Carries the command out and returns its report, or None if its syntax is wrong."""
        message = command.message
        if found := re.fullmatch(r"AV(\d{3})(\d{3})((?:\d{3}[2-5])*)", message):
            return self._define(*found.groups())
        if found := re.fullmatch(r"SV(\d{3})", message):
            known = self.devices.pop(int(found[1]), None) is not None
            return f"SV{'OK' if known else 'E6'}{found[1]}"
        if found := re.fullmatch(r"VA(\d{3})", message):
            return self._measure(found[1], command)
        if found := re.fullmatch(r"RG(\d{2})((?:\d{8}[MD])*)", message):
            return self._regulate(*found.groups())
        return self.other_reports.get(message)

    def _define(self, device, count, channels):
        channels = [(int(relay), gain) for relay, gain in re.findall(r"(...)(.)", channels)]
        if len(channels) != int(count):
            return None
        if int(device) in self.devices:
            return f"AVE5{device}"
        self.devices[int(device)] = channels
        return f"AVOK{device}"

    def _measure(self, device, command):
        if int(device) not in self.devices:
            return f"VAE6{device}"
        if int(device) in self.faulty:
            return f"VAE8{device}"
        values = [self.readings.get(
            relay, f"+{command.route}{relay % 10},{command.serial % SERIALS:03}")
            for relay, _ in self.devices[int(device)]]
        return f"VAOK{device}{len(values):03}{''.join(values)}"

    def _regulate(self, count, moves):
        moves = re.findall(r"(...)(..)(...)(.)", moves)
        if len(moves) != int(count):
            return None
        self.moves += [(int(relay), int(regulator), int(step) if way == "M" else -int(step))
                       for relay, regulator, step, way in moves]
        return f"RGOK000{count}" + "".join(f"{move[0]}{move[1]}OK" for move in moves)


class Command:
    def __init__(self, peer, link, route, requester, message):
        self.peer, self.link = peer, link
        self.route, self.requester, self.message = route, requester, message
        self.verb = message[:2]
        self.serial = len(peer.log)
        self.time = link.last_heard
        self.head = peer.heads[route]
        self.found_head_busy = self.head.lane.is_busy

    def __repr__(self):
        return f"<command {self.serial} at {self.time:.4f}: route {self.route}, {self.message}>"

    def framed(self, message):
        return frame(self.route, self.requester, message)

    def send(self, data, delay=0):
        self.head.lane.then(delay, self.peer.port.send, data)

    def execute(self):
        return self.head.execute(self)

    def answer(self, delay=0):
        report = self.execute()
        if report is None:
            self.send(self.framed(NAK + "2"))
        else:
            self.send(self.framed(ACK))
            self.send(self.framed(report), delay)


class AsciiPeer(Peer):
    def __init__(self, board, path=None):
        self.heads = [Head(board) for _ in range(6)]
        super().__init__(board, "ascii-head", path)

    def messages(self, since=0, **match):
        return [command.message for command in self.requests(since, **match)]

    def on_bytes(self, link):
        *lines, link.received[:] = link.received.split(b"\r")
        for line in lines:
            found = re.fullmatch(r"([0-5])(\d{3})(.+)(..)", line.decode("latin-1"), re.DOTALL)
            if found and found[4] == checksum(found[2] + found[3]):
                self.serve(Command(self, link, int(found[1]), found[2], found[3]))
            else:
                self.junk += line + b"\r"


def nak(digit):
    return lambda command: command.send(command.framed(f"{NAK}{digit}"))


def slow(delay):
    """Acknowledges at once and reports after `delay`."""
    return lambda command: command.answer(delay)


def no_report(command):
    """Carries the command out, and the report is lost."""
    command.execute()
    command.send(command.framed(ACK))


def no_frame(command):
    """Carries the command out, and both frames are lost."""
    command.execute()


def line_cut(command):
    """Carries the command out, and the line goes down for an instant."""
    command.execute()
    command.peer.port.plug()


def corrupt_report(command):
    """The report's last character changes on the wire, after the checksum was computed."""
    report = bytearray(command.framed(command.execute()))
    report[-4] ^= 1
    command.send(command.framed(ACK) + report)


def corrupt_ack(command):
    """Carries the command out; the ACK is damaged and the report is lost."""
    command.execute()
    command.send(command.framed(ACK)[:-3] + b"ZZ\r")


def report(text):
    """Reports `text`, well framed, in place of the truth."""
    return lambda command: command.send(command.framed(ACK) + command.framed(text))


def noise_before(noise):
    def fault(command):
        command.send(noise)
        command.answer()
    return fault


def drip(interval):
    def fault(command):
        for byte in command.framed(ACK) + command.framed(command.execute()):
            command.send(bytes([byte]), interval)
    return fault


def overtaken(command):
    """Holds the report until the head's next command has come, and then answers that one too."""
    held = command.framed(command.execute())
    command.send(command.framed(ACK))

    def release(following):
        following.send(following.framed(ACK) + held)
        following.send(following.framed(following.execute()), 0.01)
    command.peer.inject(release, times=1, route=command.route)
