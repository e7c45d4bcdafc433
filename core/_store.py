"""The folder of compiled programs, which later processes load instead of compiling.

An entry is one file: the format's mark, a checksum over its key and content, and the content.
"""

import contextlib
import functools
import hashlib
import os
import platform
import re
import secrets
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from heliograd._errors import InputError
from heliograd._files import PathLike

LIMIT_MB = 1000
_MARK, _SUFFIX = b"heliograd program 1\n", ".program"
_OURS = re.compile(r"[0-9a-f]{40}\.program(\.[0-9a-f]{8}\.partial)?|jit_.*-[0-9a-f]{64}-cache")
"""Entries, unfinished ones, and those of release a9ddf2b. No other file is ever deleted."""
_PACKAGES = "raytrace", "thermal", "datasets", "surrogates", "train", "studies", "reports"
_IMPORTED = time.time()


class Store:
    """Bytes by key, within `limit` bytes in all. A failure of the disk only costs time."""

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder, self.limit = folder, limit
        self._lock, self._written = threading.Lock(), limit

    def get(self, key: str) -> bytes | None:
        """The entry, unless it is absent or damaged. The next `put` replaces a damaged one."""
        path = self._path(key)
        try:
            if not _is_private(path):
                return None
            whole = path.read_bytes()
        except OSError:
            return None
        header = len(_header(path, b""))
        if whole[:header] != _header(path, whole[header:]):
            return None
        with contextlib.suppress(OSError):
            path.touch()  # the least recently used go first
        return whole[header:]

    def put(self, key: str, content: bytes) -> None:
        """Write the entry in one step, so that another process sees all of it or none."""
        if len(content) > self.limit:
            return
        path = self._path(key)
        scratch = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            scratch.touch(mode=0o600)
            scratch.write_bytes(_header(path, content) + content)
            scratch.replace(path)
            self._trim(len(content))
        except OSError:
            with contextlib.suppress(OSError):
                scratch.unlink()

    def _path(self, key: str) -> Path:
        name = hashlib.sha256(f"{processor()}\n{key}".encode()).hexdigest()[:40]
        return self.folder / (name + _SUFFIX)

    def _trim(self, added: int) -> None:
        """Delete the oldest entries, and leave room for what is written before the next look."""
        room = self.limit // 100
        with self._lock:
            self._written += added + len(_MARK) + 32
            if self._written <= room:
                return
            self._written = 0
        entries = []
        for path in self.folder.iterdir():
            with contextlib.suppress(OSError):  # another process may have deleted it
                if _OURS.fullmatch(path.name):
                    status = path.stat()
                    entries.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self.limit - room:
                with contextlib.suppress(OSError):
                    path.unlink()


def _header(path: Path, content: bytes) -> bytes:
    return _MARK + hashlib.sha256(path.name.encode() + content).digest()


def _is_private(path: Path) -> bool:
    """An entry is machine code, so one that another user could have written is not loaded."""
    status = path.stat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o22)


@functools.cache
def processor() -> str:
    """The processor's model and instruction sets, or where those are hidden, the machine's name."""
    try:
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    except OSError:
        first = ""
    wanted = r"^(?:vendor_id|cpu family|model|model name|flags|Features|CPU part)\s*:.*$"
    lines = re.findall(wanted, first, re.M) or [platform.node()]
    return "\n".join([sys.platform, platform.machine(), *lines])


def source_digest() -> str | None:
    """A digest of all of Heliograd's source. None if it is not what this process imported."""
    try:
        if any(_IMPORTED < path.stat().st_mtime <= time.time() for path in _sources()):
            return None
        return _digest() if _sources() else None
    except OSError:
        return None


@functools.cache
def _digest() -> str:
    digest = hashlib.sha256()
    for path in _sources():
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


@functools.cache
def _sources() -> list[Path]:
    """In a wheel the packages lie within the core's folder, and in a checkout beside it."""
    core = Path(__file__).parent
    beside = [] if (core / _PACKAGES[0]).is_dir() else [core.parent / x for x in _PACKAGES]
    return sorted(path for folder in (core, *beside) for path in folder.rglob("*.py"))


_CURRENT: list[Store | None] = [None]
WATCHERS: list[Callable[[], None]] = []
"""Each is called when the store changes."""


def current_store() -> Store | None:
    """The store that `keep_compiled` has chosen."""
    return _CURRENT[0]


def keep_compiled(folder: PathLike | None = None, limit_mb: float | None = None) -> Path | None:
    """Keep compiled code on disk from now on, as the command does, and use what is there.

    A later process that runs a job of the same structure then neither traces nor compiles it.
    This cache takes the place of JAX's own, so it keeps your own `jax.jit` functions too.

    Args:
        folder: The default is `heliograd` within the first that is set of
            `$JAX_COMPILATION_CACHE_DIR`, `$XDG_CACHE_HOME` and `~/.cache`.
        limit_mb: Beyond this size the least recently used programs are deleted, and 0 turns the
            cache off. The default is `$HELIOGRAD_CACHE_MB`, or else 1,000.

    Returns:
        The folder, or None if nothing is kept.
    """
    limit, place = _limit(limit_mb), _default_folder() if folder is None else Path(folder)
    if folder is not None and Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"{folder}: this is a file. Give a folder for the compiled code.")
    store = _CURRENT[0] = Store(place.absolute(), limit) if place and limit else None
    for watcher in WATCHERS:
        watcher()
    return store.folder if store else None


def _limit(megabytes: float | None) -> int:
    name, given = "limit_mb", megabytes
    if megabytes is None:
        name = "HELIOGRAD_CACHE_MB"
        given = os.environ.get(name) or LIMIT_MB  # type: ignore[assignment]
    try:
        if (size := float(given)) >= 0:  # type: ignore[arg-type]
            return int(min(size, 1e9) * 1e6)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a number of megabytes, at least 0; got {given!r}.")


def _default_folder() -> Path | None:
    switch = os.environ.get("JAX_ENABLE_COMPILATION_CACHE", "true")
    if switch.lower() in ("n", "no", "f", "false", "off", "0"):
        return None
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    try:
        return (
            None if "://" in (chosen or "") else Path(chosen or Path.home() / ".cache", "heliograd")
        )
    except RuntimeError:  # no home
        return None
