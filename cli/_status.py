"""What a long command is doing, on standard error: a live line, or in a log one now and then."""

import shutil
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from heliograd._wording import shown

_QUIET, _LIVE, _LOGGED = 2.0, 0.2, 20.0  # s before the first line, and between lines


class Status:
    """The one line of progress. It also holds the warnings that were shown, for a report."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._width = 0
        self.open(watch=False)

    def open(self, watch: bool) -> None:
        """Begin a command. To `watch` it is to report also while it says nothing itself."""
        self.warnings: list[str] = []
        self._start = self._last = time.monotonic()
        self._count, self._batches, self._compiling, self._listening = "", "", 0, False
        self._closed = threading.Event()
        if watch:
            threading.Thread(target=self._watch, args=[self._closed], daemon=True).start()

    def close(self) -> None:
        """Take the line away for good."""
        self._closed.set()
        self.say(None)

    def say(self, line: str | None) -> None:
        """A line that stays."""
        with self._lock:
            if self._width:
                print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._width = 0
            if line is not None:
                print(line, file=sys.stderr, flush=True)

    def counter(self, what: str) -> Callable[..., None]:
        """A function that takes how many are done, their total, and perhaps a figure."""

        def report(done: int, total: int, figure: float | None = None) -> None:
            now = "" if figure is None else f", now at {shown(float(figure), 5)}"
            self._count = f"{what}: {done:,} of {total:,}{now}"
            if done >= total:
                self.say(f"{self._count} ({time.monotonic() - self._start:.0f} s)")
                self._count = ""
            else:
                self._draw()

        return report

    def _watch(self, closed: threading.Event) -> None:
        closed.wait(_QUIET)
        while not closed.wait(_LIVE):
            # Only a command that has loaded JAX can compile or trace.
            if not self._listening and hasattr(sys.modules.get("heliograd._parallel"), "WATCHERS"):
                self._listen()
            self._draw()

    def _listen(self) -> None:
        from jax import monitoring

        from heliograd._parallel import WATCHERS

        def count(change: int) -> Callable[..., None]:
            def listener(event: str, *_: Any, **__: Any) -> None:
                if "/compile/backend_compile" in event:
                    self._compiling = max(self._compiling + change, 0)

            return listener

        def batches(done: int, total: int) -> None:
            self._batches = f"Tracing: {done:,} of {total:,} batches" * (done < total)

        monitoring.register_scalar_listener(count(1))
        monitoring.register_event_duration_secs_listener(count(-1))
        WATCHERS.append(batches)
        self._listening = True

    def _draw(self) -> None:
        now, live = time.monotonic(), sys.stderr.isatty()
        doing = "Compiling; a second run is quicker" * bool(self._compiling)
        line = f"{self._count or doing or self._batches or 'Working'} ({now - self._start:.0f} s)"
        with self._lock:
            if self._closed.is_set() or now - self._last < (_LIVE if live else _LOGGED):
                return
            self._last = now
            if live:
                line = line[: shutil.get_terminal_size().columns - 1].ljust(self._width)
                self._width = len(line)
            print(line, end="\r" if live else "\n", file=sys.stderr, flush=True)


STATUS = Status()
