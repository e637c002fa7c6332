"""A site: one instance of the product in a scratch folder, with all that a test starts for it."""

import csv
import ctypes
import datetime
import io
import itertools
import os
import pathlib
import secrets
import shutil
import socket
import tempfile
import textwrap

from modbus_server import ModbusServer
from processes import PATIENCE, SANITIZER_STATUS, Process, User, guarded, wait_for
from terminal import Terminal

__all__ = ["BUILD", "PATIENCE", "PROGRAMS", "PROJECT", "Site", "User", "milliseconds", "wait_for"]

PROJECT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("FRONTAL_BUILD", PROJECT / "build")).resolve()
PROGRAMS = ("frontal", "frontalctl", "frontal-hmi", "frontal-sim")


def milliseconds(time):
    """An ISO 8601 time, as whole milliseconds since 1970."""
    return round(datetime.datetime.fromisoformat(time).timestamp() * 1000)


def is_listening(port):
    """Looks without connecting, since heads count their connections."""
    tables = (pathlib.Path("/proc/net", name) for name in ("tcp", "tcp6"))
    rows = (row.split() for table in tables if table.exists()
            for row in table.read_text().splitlines())
    return any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in rows)


class Site:
    """Programs find its instance, definitions and data through the FRONTAL_* variables.

    Every method that starts a program takes the options of `spawn`.
    """

    def __init__(self):
        self.instance = f"test{os.getpid()}_{secrets.token_hex(4)}"
        # Not pytest's folder, which other users cannot enter.
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="frontal-test-"))
        self.folder.chmod(0o755)
        self.config = self._subfolder("config", 0o755)
        self.data = self._subfolder("var", 0o1777) / "data"
        self.frontal = None
        self._logs = self._subfolder("logs", 0o700)
        self._reports = self._subfolder("reports", 0o1777)
        self._numbers = itertools.count()
        self._asked = set()
        self._processes, self._terminals, self._servers, self._ports = [], [], [], []

    def define(self, text, name="site.yaml"):
        """Writes a file of definitions, without the text's common indentation."""
        path = self.config / name
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        path.chmod(0o644)
        return path

    def environment(self, changes=None):
        """What programs run with. In `changes`, None removes a variable."""
        sanitizer = f"exitcode={SANITIZER_STATUS}:log_path={self._reports}/report"
        env = {"PATH": os.environ["PATH"], "HOME": self.folder, "LANG": "C.UTF-8",
               "PYTHONDONTWRITEBYTECODE": 1, "FRONTAL_INSTANCE": self.instance,
               "FRONTAL_CONFIG": self.config, "FRONTAL_DATA": self.data,
               "ASAN_OPTIONS": sanitizer, "TSAN_OPTIONS": sanitizer,
               "UBSAN_OPTIONS": sanitizer + ":print_stacktrace=1", **(changes or {})}
        return {name: str(value) for name, value in env.items() if value is not None}

    def spawn(self, command, env=None, user=None, limits=(), stdin=b""):
        """Starts a Process. `command[0]` is one of the project's programs, or any other.

        `env` changes the environment; `limits` are options of prlimit, such as "--rtprio=0".
        """
        name = " ".join([os.path.basename(command[0]), *map(str, command[1:])])
        process = Process(name, guarded(self._located(command, user), user, limits),
                          self._logs / str(next(self._numbers)), self.environment(env),
                          self.folder, stdin)
        self._processes.append(process)
        return process

    def run(self, *command, status=0, timeout=PATIENCE, **options):
        """Runs a program to its end, which must be with `status` unless that is None."""
        process = self.spawn(command, **options)
        process.wait(timeout)
        assert status in (None, process.returncode), f"expected status {status} from {process}"
        if not process.fault():
            self._processes.remove(process)
        return process

    def start(self, *arguments, **options):
        """Starts the frontal, and waits until it serves."""
        self.frontal = self.spawn(["frontal", *arguments], **options)
        self.frontal.wait_until(lambda: self.ctl("status", status=None).returncode == 0,
                                "a status")
        return self.frontal

    def start_sim(self, *arguments, ports=(), paths=(), **options):
        """Starts frontal-sim, and waits until it listens on `ports` and `paths` exist."""
        sim = self.spawn(["frontal-sim", *arguments], **options)
        sim.wait_until(lambda: all(map(is_listening, ports)) and all(map(os.path.exists, paths)),
                       "its lines")
        return sim

    def ctl(self, *arguments, **options):
        # The search for leaks doubles the cost of a short run, so polling pays for it once.
        words = tuple(map(str, arguments))
        if words in self._asked and "env" not in options:
            options["env"] = {"LSAN_OPTIONS": "detect_leaks=0"}
        self._asked.add(words)
        return self.run("frontalctl", *arguments, **options)

    def json(self, *arguments, **options):
        """The objects that a frontalctl command prints with --json."""
        return self.ctl("--json", *arguments, **options).objects()

    def status(self, **options):
        (status,) = self.json("status", **options)
        return status

    def get(self, *names, **options):
        """The objects of `frontalctl get`, by DEVICE.CHANNEL."""
        return {entry["channel"]: entry for entry in self.json("get", *names, **options)}

    def wait_quality(self, channel, quality="good", timeout=PATIENCE):
        """Waits until DEVICE.CHANNEL has this quality, and returns its object."""
        def reached():
            (entry,) = self.json("get", channel)
            return entry["quality"] == quality and entry
        return wait_for(reached, lambda: f"{quality}, not {self.json('get', channel)}", timeout)

    def vectors(self, device):
        """How many vectors the running frontal has published."""
        return self.status()["devices"][device]["vectors"]

    def wait_vectors(self, device, count, timeout=PATIENCE):
        """Waits until the device has published `count` more."""
        goal = self.vectors(device) + count
        wait_for(lambda: self.vectors(device) >= goal, f"{count} vectors of {device}", timeout)

    def watch(self, device, *arguments, **options):
        """Follows a device in the background; see Process.wait_objects."""
        return self.spawn(["frontalctl", "watch", device, "--json", *arguments], **options)

    def export(self, device, *arguments, **options):
        """The exported rows, as dictionaries of texts."""
        text = self.ctl("export", device, *arguments, **options).stdout
        return list(csv.DictReader(io.StringIO(text, newline="")))

    def terminal(self, *command, size=(80, 24), env=None, user=None):
        """Opens a Terminal of (columns, rows) on a command, by default the console."""
        command = guarded(self._located(command or ["frontal-hmi"], user), user)
        terminal = Terminal(self, self.folder / f"terminal{next(self._numbers)}", command,
                            self.environment({"TERM": "tmux-256color", **(env or {})}), size)
        self._terminals.append(terminal)
        return terminal

    def free_port(self):
        """A loopback port that stays this site's. Whoever listens on it needs SO_REUSEADDR."""
        holder = socket.socket()
        holder.bind(("127.0.0.1", 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._ports.append(holder)
        return holder.getsockname()[1]

    def pty_pair(self, name=None):
        """Two paths joined like a serial cable (use 8N1), and the socat that joins them."""
        name = name or f"tty{next(self._numbers)}"
        near, far = self.folder / f"{name}-near", self.folder / f"{name}-far"
        socat = self.spawn(["socat", *(f"pty,raw,echo=0,link={end}" for end in (near, far))])
        socat.wait_until(lambda: near.exists() and far.exists(), "its terminals")
        return near, far, socat

    def modbus_tcp(self, port=None):
        port = port or self.free_port()
        return self._serve(ModbusServer(f"protocol: modbus-tcp, host: 127.0.0.1, port: {port}",
                                        port=port))

    def modbus_rtu(self, baud=115200):
        near, far, _ = self.pty_pair()
        return self._serve(ModbusServer(
            f"protocol: modbus-rtu, serial: {near}, baud: {baud}, framing: 8N1", serial=far))

    def new_user(self, *groups):
        """An identity that no other test shares, nor its limits. Only root can take it."""
        number = 30000 + secrets.randbelow(30000)
        return User(number, number, groups)

    def unprivileged(self):
        """A user with no rights: a new one under root, else None for the present one."""
        return self.new_user() if os.geteuid() == 0 else None

    def log(self):
        """What the long-running programs said on stderr."""
        return "".join(f"--- {process.name}\n{process.stderr[-4000:]}"
                       for process in self._processes if process.stderr)

    def close(self):
        """Stops and removes everything; returns the crashes and sanitizer reports seen."""
        faults = [terminal.close() for terminal in self._terminals]
        for process in reversed(self._processes):
            try:
                process.stop()
            except AssertionError:
                process.kill()
                faults.append(f"{process.name} ignored SIGTERM")
            faults.append(process.fault())
        for resource in self._servers + self._ports:
            resource.close()
        faults += [report.read_text(errors="replace") for report in self._reports.iterdir()
                   if "Sanitizer:" in report.read_text(errors="replace")]
        for leftover in pathlib.Path("/dev/shm").glob(f"frontal.{self.instance}*"):
            leftover.unlink()
        ctypes.CDLL(None).mq_unlink(f"/frontal.{self.instance}".encode())
        for folder, children, _ in os.walk(self.folder):
            for child in children:
                if not os.path.islink(os.path.join(folder, child)):
                    os.chmod(os.path.join(folder, child), 0o700)
        shutil.rmtree(self.folder)
        return [fault for fault in faults if fault]

    def _subfolder(self, name, mode):
        path = self.folder / name
        path.mkdir(exist_ok=True)
        path.chmod(mode)
        return path

    def _serve(self, server):
        self._servers.append(server)
        server.start()
        return server

    def _located(self, command, user):
        """Another user gets a copy of the program, since the checkout may be closed to them."""
        program = BUILD / "bin" / command[0] if command[0] in PROGRAMS else pathlib.Path(command[0])
        if user and program.is_relative_to(BUILD):
            copy = self._subfolder("bin", 0o755) / program.name
            if not copy.exists():
                shutil.copyfile(program, copy)
                copy.chmod(0o755)
            program = copy
        return [program, *command[1:]]
