"""A real terminal: one program in a tmux server of its own."""

import re
import signal
import subprocess

from processes import CRASH_SIGNALS, PATIENCE, SANITIZER_STATUS, wait_for

SETTINGS = """\
set -g status off
set -g remain-on-exit on
set -g remain-on-exit-format ''
set -s escape-time 0
"""


class Terminal:
    """Made by Site.terminal."""

    def __init__(self, site, folder, command, env, size):
        folder.mkdir()
        self._socket = folder / "socket"
        self._env = site.environment()
        settings = folder / "tmux.conf"
        settings.write_text(SETTINGS)
        self._server = site.spawn(["tmux", "-u", "-D", "-S", self._socket, "-f", settings])
        self._server.wait_until(lambda: self._run("-N", "show", "-s").returncode == 0,
                                "its socket")
        self.tmux("new-session", "-d", "-x", size[0], "-y", size[1], "-c", site.folder,
                  "env", "-i", *(f"{name}={value}" for name, value in env.items()), *command)
        self.pid = int(self.format("#{pane_pid}"))

    def tmux(self, *words):
        """Runs any tmux command on this terminal, and returns its output."""
        result = self._run(*words)
        assert result.returncode == 0, f"tmux {words}: {result.stderr}"
        return result.stdout

    def format(self, text):
        """Expands tmux variables, such as #{alternate_on} or #{cursor_flag}."""
        return self.tmux("display-message", "-p", text).rstrip("\n")

    def keys(self, *names):
        """Presses keys by their tmux names: "Enter", "Down", "Escape", "C-c", "q"."""
        self.tmux("send-keys", "--", *names)

    def type(self, text):
        self.tmux("send-keys", "-H", *(f"{byte:02x}" for byte in text.encode()))

    def resize(self, columns, rows):
        self.tmux("resize-window", "-x", columns, "-y", rows)

    def capture(self, attributes=False):
        """The screen as text; with `attributes`, colours and the like as escape sequences."""
        return self.tmux("capture-pane", "-p", *(["-e"] if attributes else []))

    def wait_screen(self, condition, what="the expected screen", timeout=PATIENCE):
        """Returns the first screen for which `condition(screen)` is true."""
        def shown():
            screen = self.capture()
            return condition(screen) and screen
        return wait_for(shown, lambda: f"{what}; the screen is:\n{self.capture()}", timeout)

    def wait_text(self, text, timeout=PATIENCE):
        """Waits until the screen holds a text or a compiled pattern, and returns the screen."""
        return self.wait_screen(_pattern(text).search, repr(text), timeout)

    def wait_gone(self, text, timeout=PATIENCE):
        return self.wait_screen(lambda screen: not _pattern(text).search(screen),
                                f"{text!r} to go", timeout)

    @property
    def returncode(self):
        """None while the program runs; minus the signal's number if one ended it."""
        # tmux 3.3 can miss a child's end while it updates utmp.
        self._server.signal(signal.SIGCHLD)
        status, _, number = self.format("#{pane_dead_status}:#{pane_dead_signal}").partition(":")
        if number:
            return -(int(number) if number.isdigit() else signal.Signals["SIG" + number.upper()])
        return int(status) if status else None

    def wait(self, timeout=PATIENCE):
        """Waits for the program's end and returns its status. The screen stays readable."""
        wait_for(lambda: self.returncode is not None,
                 lambda: f"the program to end; the screen is:\n{self.capture()}", timeout)
        return self.returncode

    def signal(self, number):
        """Signals the program, unless it has ended."""
        if self.returncode is None:
            subprocess.run(["kill", f"-{int(number)}", str(self.pid)], capture_output=True)

    def close(self):
        """Ends the program; returns words for its crash, or None."""
        if not self._server.running:
            return None
        self.signal(signal.SIGTERM)
        self.signal(signal.SIGCONT)
        try:
            status = self.wait(timeout=5)
        except AssertionError:  # an interactive shell ignores SIGTERM
            self.signal(signal.SIGKILL)
            status = self.wait()
        screen = self.tmux("capture-pane", "-p", "-S", "-200")
        self._server.stop()
        if -status in CRASH_SIGNALS or status == SANITIZER_STATUS:
            return f"the terminal's program crashed (status {status}):\n{screen}"
        return None

    def _run(self, *words):
        return subprocess.run(["tmux", "-u", "-S", self._socket, *map(str, words)], env=self._env,
                              capture_output=True, encoding="utf-8", errors="replace",
                              stdin=subprocess.DEVNULL, timeout=PATIENCE)


def _pattern(text):
    return re.compile(re.escape(text)) if isinstance(text, str) else text
