"""Compiling a function of arrays for the CPU, or loading its machine code from the store."""

import contextlib
import functools
import json
import os
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import equinox as eqx
import jax
import jaxlib
import numpy as np
from jax import Array

from heliograd._arrays import on_device
from heliograd._compiler import Options, compile_lowered, for_native_loops
from heliograd._store import WATCHERS, current_store, source_digest

_AHEAD: dict[str, Future] = {}
_USED: dict[str, None] = {}  # keys, in the order of their first use

LOADED = threading.Event()
"""Set whenever code is mapped into the process."""


class Executable:
    """Machine code for arguments of fixed shapes and types."""

    def __init__(self, code: Any, owner: Any = None) -> None:
        self._code, self._owner = code, owner  # the owner holds any host callbacks and constants
        LOADED.set()

    def __call__(self, arrays: Sequence[Any]) -> list[Array]:
        if self._owner is not None:
            return self._owner(*arrays)
        results = self._code.execute_sharded([on_device(x) for x in arrays])
        return [each[0] for each in results.disassemble_into_single_device_arrays()]


def runs_directly() -> bool:
    """Whether JAX has one CPU to run on, and is not being debugged. Otherwise `jax.jit` serves."""
    config: Any = jax.config
    debugging = config.jax_disable_jit or config.jax_debug_nans or config.jax_debug_infs
    return _has_one_cpu() and not debugging


@functools.cache
def _has_one_cpu() -> bool:
    return jax.default_backend() == "cpu" and jax.device_count() == 1


def stored(key: str) -> bytes | None:
    """What `store` has kept under `key` for this source and these versions and settings."""
    folder, setting = current_store(), _setting()
    return folder.get(setting + key) if folder and setting else None


def store(key: str, content: bytes) -> None:
    """Keep `content`, if there is a store and the source is still what was imported."""
    if (folder := current_store()) and (setting := _setting()) and source_digest():
        folder.put(setting + key, content)


def _setting() -> str | None:
    if current_store() is None or (versions := _versions()) is None:
        return None
    ignored = re.compile("cache|log|traceback|explain")
    values = {name: x for name, x in jax.config.values.items() if not ignored.search(name)}
    return f"{versions} {sorted(values.items())}"


@functools.cache
def _versions() -> str | None:
    numbers = [module.__version__ for module in (jax, jaxlib, eqx, np)]
    digest = source_digest()
    return digest and f"{digest} {numbers} {sys.version} {os.environ.get('XLA_FLAGS', '')}"


def load(key: str) -> Executable | None:
    """The stored code, if XLA accepts it."""
    _USED[key] = None
    ahead = _AHEAD.pop(key, None)
    return _load(key) if ahead is None or ahead.cancel() else ahead.result()


def _load(key: str) -> Executable | None:
    if (content := stored(key)) is None:
        return None
    if b"lapack_" in content:  # JAX links LAPACK only when it first lowers a call to it
        jax.jit(jax.numpy.linalg.inv).lower(np.eye(2, dtype=np.float32))
    device = jax.devices()[0]
    try:
        return Executable(device.client.deserialize_executable(content, [device], None))
    except (RuntimeError, TypeError):
        return None


@contextlib.contextmanager
def loading_ahead(job: str) -> Iterator[None]:
    """Load on another thread the programs that the last `job` of this name used.

    Loading takes about as long as importing the modules that will ask for them.
    """
    last = json.loads(stored(f"job {job}") or "[]")
    pool = ThreadPoolExecutor(1)
    _AHEAD.update({key: pool.submit(_load, key) for key in last})
    _USED.clear()
    try:
        yield
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        _AHEAD.clear()
    if list(_USED) != last:
        store(f"job {job}", json.dumps(list(_USED)).encode())


def build(key: str | None, function: Any, like: Sequence[Any], options: Options) -> Executable:
    """Compile a jitted `function` for arguments `like` these, and store it under any `key`."""
    with for_native_loops():
        lowered = function.lower(*like)
    code, owner = compile_lowered(lowered, options)
    if key and owner is None and current_store() is not None:
        store(key, code.serialize())
    return Executable(code, owner)


class _JaxCache:
    """The store in the place of JAX's own cache, for single operations and the user's functions.

    JAX's own has no checksum, does not write in one step, and never replaces a damaged entry.
    """

    _path = "heliograd"

    def get(self, key: str) -> bytes | None:
        return folder.get(key) if (folder := current_store()) else None

    def put(self, key: str, value: bytes) -> None:
        if folder := current_store():
            folder.put(key, value)


def _serve_jax() -> None:
    """JAX has no public way to take a cache. Should this one go, small programs compile anew."""
    config: Any = jax.config
    if current_store() is None:
        return
    with contextlib.suppress(ImportError):
        from jax._src import compilation_cache

        compilation_cache._cache = _JaxCache()  # type: ignore[assignment]
        config.update("jax_persistent_cache_min_compile_time_secs", 0)


WATCHERS.append(_serve_jax)
_serve_jax()
