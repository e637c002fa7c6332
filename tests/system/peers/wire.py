"""What a peer listens on: a loopback TCP port, or a pty that stands for a serial port.

Every peer of a test runs on one thread, the Switchboard's, so that their logic needs no lock.
"""

import asyncio
import collections
import contextlib
import os
import select
import socket
import threading
import time
import tty


class Switchboard:
    """The peers' thread. A peer's exception fails the test when the switchboard closes."""

    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.ports = []
        self._failures = []
        self.loop.set_exception_handler(lambda _, context: self._failures.append(context))
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()

    def call(self, function, *arguments):
        """Runs the function on the peers' thread, and returns its result."""
        if threading.current_thread() is self._thread:
            return function(*arguments)

        async def run():
            return function(*arguments)
        return asyncio.run_coroutine_threadsafe(run(), self.loop).result(60)

    def close(self):
        for port in self.ports:
            self.call(port.close)
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()
        assert not self._failures, self._failures[0]


class Link:
    """One connection, or the master side of a pty. `on_bytes(link)` consumes `received`."""

    def __init__(self, port, descriptor):
        self.opened = self.last_heard = time.time()
        self.received = bytearray()
        self.is_open = True
        self._port = port
        self._descriptor = descriptor
        os.set_blocking(descriptor, False)
        port.board.loop.add_reader(descriptor, self._read)

    def _read(self):
        try:
            data = os.read(self._descriptor, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
            return
        self.last_heard = time.time()
        self.received += data
        self._port.on_bytes(self)

    def send(self, data):
        """Bytes that nobody takes are lost, as on a wire."""
        if self.is_open:
            with contextlib.suppress(OSError):
                os.write(self._descriptor, data)

    def close(self):
        if self.is_open:
            self.is_open = False
            self._port.board.loop.remove_reader(self._descriptor)
            os.close(self._descriptor)


class Port:
    """What both kinds share. `links` holds every link that there has been, oldest first."""

    def __init__(self, board, on_bytes):
        self.board = board
        self.on_bytes = on_bytes
        self.links = []
        board.ports.append(self)

    def send(self, data):
        """Sends to whoever is connected now, as a terminal server does."""
        if self.links:
            self.links[-1].send(data)

    def hang_up(self):
        for link in list(self.links):
            self.board.call(link.close)


class TcpPort(Port):
    """Keeps its port number while unplugged, and refuses connections meanwhile."""

    def __init__(self, board, on_bytes):
        super().__init__(board, on_bytes)
        self.number = 0
        self._holder = self._bind()
        self.number = self._holder.getsockname()[1]
        self._listener = None
        self._fillers = []
        self.plug()

    def keys(self):
        return {"host": "127.0.0.1", "port": self.number}

    def _bind(self):
        bound = socket.socket()
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, self.number != 0)
        bound.bind(("127.0.0.1", self.number))
        # Only now on the first socket, or the kernel could pick a port that another peer has.
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, True)
        return bound

    def _accept(self):
        with contextlib.suppress(BlockingIOError, ConnectionError):
            connection, _ = self._listener.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self.links.append(Link(self, connection.detach()))

    def _listen(self, backlog):
        self._listener = self._bind()
        self._listener.setblocking(False)
        self._listener.listen(backlog)

    def plug(self):
        self.unplug()
        self._listen(16)
        self.board.call(self.board.loop.add_reader, self._listener, self._accept)

    def unplug(self):
        def stop_listening():
            if self._listener:
                self.board.loop.remove_reader(self._listener)
                self._listener.close()
                self._listener = None
        self.board.call(stop_listening)
        self.hang_up()
        while self._fillers:
            self._fillers.pop().close()

    def clog(self):
        """Fills the backlog and accepts nothing, so that a connect() hangs until plug()."""
        self.unplug()
        self._listen(0)
        for _ in range(16):
            filler = socket.socket()
            self._fillers.append(filler)
            filler.setblocking(False)
            filler.connect_ex(("127.0.0.1", self.number))
            if not select.select([], [filler], [], 0.2)[1]:
                return
        raise AssertionError("the backlog never fills")

    def close(self):
        self.unplug()
        self._holder.close()


class SerialPort(Port):
    """A pty behind a symbolic link, as udev names a USB adapter."""

    def __init__(self, board, on_bytes, path):
        super().__init__(board, on_bytes)
        self.path = path
        self.terminal = None
        self._slave = None
        self.plug()

    def keys(self):
        return {"serial": str(self.path), "baud": 115200, "framing": "8N1"}

    def plug(self):
        self.unplug()
        # The slave stays open here, or the master would read errors while nobody has the port.
        master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.terminal = os.ttyname(self._slave)
        self.links.append(self.board.call(Link, self, master))
        self.path.symlink_to(self.terminal)

    def unplug(self):
        self.path.unlink(missing_ok=True)
        self.hang_up()
        if self._slave is not None:
            os.close(self._slave)
            self._slave = None

    close = unplug


class Lane:
    """Does things in the order given, each a delay after the one before: one instrument's work."""

    def __init__(self, board):
        self._loop = board.loop
        self._steps = collections.deque()

    @property
    def is_busy(self):
        return bool(self._steps)

    def then(self, delay, function, *arguments):
        if not self._steps and delay == 0:
            function(*arguments)
            return
        self._steps.append((delay, function, arguments))
        if len(self._steps) == 1:
            self._loop.call_later(delay, self._step)

    def _step(self):
        _, function, arguments = self._steps.popleft()
        if self._steps:
            self._loop.call_later(self._steps[0][0], self._step)
        function(*arguments)
