"""What the Modbus and ASCII peers share: a port, a log of requests, and faults on demand."""

import math

from peers.wire import SerialPort, TcpPort


def matches(request, attributes):
    return all(getattr(request, key) == value for key, value in attributes.items())


class Injection:
    """A fault in force. `hits` holds the requests that it has met."""

    def __init__(self, fault, times, match):
        self.fault = fault
        self.hits = []
        self._times = times
        self._match = match

    @property
    def is_spent(self):
        return len(self.hits) >= self._times

    def takes(self, request):
        return not self.is_spent and matches(request, self._match)

    def lift(self):
        self._times = 0


class Peer:
    """Listens on a pty at `path`, or on TCP without one.

    A fault is a function that is given a request and answers it in its own way, or not at all.
    """

    def __init__(self, board, protocol, path):
        self.board = board
        self.protocol = protocol
        self.log = []
        self.junk = bytearray()  # what was received and was no valid frame
        self._injections = []
        self.port = (SerialPort(board, self.on_bytes, path) if path
                     else TcpPort(board, self.on_bytes))

    def head(self, **keys):
        """The definition of a head on this peer's line."""
        return {"protocol": self.protocol, **self.port.keys(), **keys}

    def inject(self, fault, times=math.inf, **match):
        """Hands `fault` the requests that have the given attributes. The newest fault wins."""
        injection = Injection(fault, times, match)
        self.board.call(self._injections.insert, 0, injection)
        return injection

    def requests(self, since=0, **match):
        """The logged requests that have the given attributes, from a serial number on."""
        return [request for request in self.log[since:] if matches(request, match)]

    def serve(self, request):
        self.log.append(request)
        for injection in self._injections:
            if injection.takes(request):
                injection.hits.append(request)
                if injection.is_spent:
                    self._injections.remove(injection)
                injection.fault(request)
                return
        request.answer()

    def on_bytes(self, link):
        raise NotImplementedError


def silence(request):
    """Neither carries the request out nor answers it."""
