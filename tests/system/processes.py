"""Programs under test as child processes that can neither run away nor outlive the tests."""

import dataclasses
import json
import os
import pathlib
import re
import signal
import subprocess
import time

# No test asserts a speed, so this only bounds how long a failure takes to show.
PATIENCE = 30

SANITIZER_STATUS = 86
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")
CRASH_SIGNALS = {signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGILL, signal.SIGFPE,
                 signal.SIGTRAP, signal.SIGSYS, signal.SIGXCPU}


def wait_for(condition, what=None, timeout=PATIENCE):
    """Returns the first true result of `condition()`.

    `what` names the awaited thing in the failure: a text, or a function that gives one.
    """
    deadline = time.monotonic() + timeout
    pause = 0.005
    while True:
        expired = time.monotonic() > deadline
        result = condition()
        if result:
            return result
        if expired:
            code = getattr(condition, "__code__", None)
            place = f"{code.co_filename}:{code.co_firstlineno}" if code else repr(condition)
            name = what() if callable(what) else what or f"the condition at {place}"
            raise AssertionError(f"waited {timeout} s in vain for {name}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.15)


@dataclasses.dataclass(frozen=True)
class User:
    """A Unix identity. It needs no account."""

    uid: int
    gid: int
    groups: tuple = ()


def guarded(command, user=None, limits=()):
    """Prefixes `command` with its limits and identity. Each step execs, so the pid is its own.

    The kernel ends a real-time thread that spins for 5 s, a program that burns 5 min of CPU,
    and any program whose test process dies.
    """
    prefix = ["prlimit", "--rttime=5000000:6000000", "--cpu=300:301", "--core=0", *limits,
              "setpriv", "--pdeathsig=KILL"]
    if user:
        groups = ",".join(map(str, user.groups))
        prefix += [f"--reuid={user.uid}", f"--regid={user.gid}",
                   f"--groups={groups}" if groups else "--clear-groups"]
    return prefix + [str(word) for word in command]


class Process:
    """A child whose output goes to files, so that it never waits for the test to read."""

    def __init__(self, name, command, log, env, cwd, stdin=b""):
        self.name = name
        self._stdout = log.with_suffix(".out")
        self._stderr = log.with_suffix(".err")
        source = log.with_suffix(".in")
        source.write_bytes(stdin.encode() if isinstance(stdin, str) else stdin)
        with source.open("rb") as given, self._stdout.open("wb") as out, \
                self._stderr.open("wb") as err:
            self._child = subprocess.Popen(command, stdin=given, stdout=out, stderr=err, env=env,
                                           cwd=cwd, start_new_session=True)
        self.pid = self._child.pid

    def __repr__(self):
        return f"<{self.name}: status {self.returncode}, stderr {self.stderr[-2000:]!r}>"

    @property
    def returncode(self):
        """None while it runs; minus the signal's number if one ended it."""
        return self._child.poll()

    @property
    def running(self):
        return self.returncode is None

    @property
    def stdout(self):
        return self._stdout.read_bytes().decode(errors="replace")

    @property
    def stderr(self):
        return self._stderr.read_bytes().decode(errors="replace")

    def lines(self):
        """The whole lines printed so far."""
        return self.stdout.split("\n")[:-1]

    def objects(self):
        """The JSON objects printed so far, one a line."""
        return [json.loads(line) for line in self.lines()]

    def wait_until(self, condition, what, timeout=PATIENCE):
        """Like wait_for, but fails at once if the program ends first."""
        def met():
            ended = not self.running
            result = condition()
            assert result or not ended, f"{self} ended before {what}"
            return result
        return wait_for(met, lambda: f"{what} from {self}", timeout)

    def wait_objects(self, count, timeout=PATIENCE):
        """Waits for `count` JSON lines at least, and returns all that there are."""
        self.wait_until(lambda: len(self.lines()) >= count, f"{count} lines", timeout)
        return self.objects()

    def wait_stderr(self, text, timeout=PATIENCE):
        self.wait_until(lambda: text in self.stderr, f"{text!r} on stderr", timeout)

    def wait(self, timeout=PATIENCE):
        """Waits for its end and returns its status."""
        wait_for(lambda: not self.running, lambda: f"the end of {self}", timeout)
        return self.returncode

    def signal(self, number):
        self._child.send_signal(number)

    def pause(self):
        """SIGSTOP, and waits until every thread has stopped."""
        self.signal(signal.SIGSTOP)
        wait_for(lambda: all(state == "T" for state in self._thread_states()),
                 f"{self.name} to stop")

    def resume(self):
        self.signal(signal.SIGCONT)

    def stop(self):
        """SIGTERM; returns its status."""
        # In this order: a late SIGCONT hangs the leak search, which stops the ending process.
        self.resume()
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.signal(signal.SIGKILL)
        self.wait()

    def threads(self):
        """(id, name) of each thread."""
        return [(int(task.name), (task / "comm").read_text().strip()) for task in self._tasks()]

    def descriptors(self):
        """What each of its open descriptors names."""
        names = []
        for link in pathlib.Path(f"/proc/{self.pid}/fd").iterdir():
            try:
                names.append(os.readlink(link))
            except FileNotFoundError:
                continue
        return names

    def kibibytes(self, field):
        """A memory figure of /proc/PID/status, such as VmLck."""
        status = pathlib.Path(f"/proc/{self.pid}/status").read_text()
        return int(re.search(rf"^{field}:\s*(\d+) kB", status, re.MULTILINE)[1])

    def fault(self):
        """Words for a crash or a sanitizer's report; None if there was neither."""
        status = self.returncode or 0
        if -status in CRASH_SIGNALS or status == SANITIZER_STATUS \
                or SANITIZER_REPORT.search(self.stderr):
            return f"{self.name} crashed (status {status}):\n{self.stderr[-8000:]}"
        return None

    def _tasks(self):
        return list(pathlib.Path(f"/proc/{self.pid}/task").iterdir())

    def _thread_states(self):
        return [(task / "stat").read_text().rpartition(") ")[2][0] for task in self._tasks()]
