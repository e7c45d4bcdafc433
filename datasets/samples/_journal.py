"""The finished batches of a run, in a file that is only ever appended to.

A record is its length and CRC-32, a line of JSON, and the bytes of its arrays. One that a kill
cut short fails its check and is written again, which an HDF5 file could not promise.
"""

import errno
import json
import math
import os
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.samples._batches import Batch

_MAGIC = b"heliograd journal "
_PREFIX = struct.Struct("<QI")


class Journal:
    """The batches of the run with this `identity`, beside its file `out`. One run holds it."""

    def __init__(self, out: PathLike, identity: str) -> None:
        self._out, self._head = out, _MAGIC + f"1 {identity}\n".encode()
        self.path = Path(f"{Path(out).resolve()}.partial")
        with self._writing():
            self._file = _locked(out, self.path)
            found = self._file.read(len(self._head))
        if not _MAGIC.startswith(found[: len(_MAGIC)]) and found.strip(b"\0"):
            self._file.close()
            raise InputError(f"{self.path}: Heliograd did not write this file. Move it away.")
        self.is_stale = len(found) == len(self._head) and found != self._head
        self._end = len(self._head) if found == self._head else 0

    def batches(self) -> Iterator[Batch]:
        """The whole records from the start. The next is written behind the last that was taken."""
        if not self._end:
            return
        self._end = len(self._head)
        while record := self._record():
            yield _decoded(record)
            self._end += _PREFIX.size + len(record)

    def append(self, batch: Batch) -> None:
        """Add a batch, in place of whatever follows."""
        layout = {name: (x.dtype.str, x.shape) for name, x in batch.arrays.items()}
        line = json.dumps([batch.start, batch.cause, batch.raised, layout])
        record = b"".join([line.encode(), b"\n", *(x.tobytes() for x in batch.arrays.values())])
        data = (b"" if self._end else self._head) + _PREFIX.pack(len(record), zlib.crc32(record))
        with self._writing():
            self._file.seek(self._end)
            self._file.truncate()
            self._file.write(data + record)
            self._file.flush()
        self._end += len(data) + len(record)

    def clear(self) -> None:
        """Start afresh with the next batch."""
        self._end = 0

    def close(self, remove: bool) -> None:
        """Let go of the file, and remove it if asked to or if it is empty."""
        remove = remove or not os.fstat(self._file.fileno()).st_size
        with suppress(OSError):  # a full disk has been reported
            if sys.platform == "win32":  # which cannot remove an open file
                self._file.close()
            if remove:
                self.path.unlink()
        with suppress(OSError):
            self._file.close()

    def _record(self) -> bytes | None:
        with self._writing():
            room = os.fstat(self._file.fileno()).st_size - self._end - _PREFIX.size
            if room <= 0:
                return None
            self._file.seek(self._end)
            length, checksum = _PREFIX.unpack(self._file.read(_PREFIX.size))
            record = self._file.read(length) if length <= room else b""
        return record if zlib.crc32(record) == checksum else None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise unwritten(self._out, error) from error


def unwritten(out: PathLike, error: OSError) -> InputError:
    """The error for a run that cannot write."""
    return InputError(
        f"{out}: could not be written ({os.strerror(error.errno) if error.errno else error}). "
        "Any earlier file is unchanged. Check that the disk has room, and run this again to resume."
    )


def _decoded(record: bytes) -> Batch:
    offset = record.index(b"\n") + 1
    start, cause, raised, layout = json.loads(record[:offset])
    arrays = {}
    for name, (dtype, shape) in layout.items():
        arrays[name] = np.frombuffer(record, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return Batch(start, arrays, cause, raised)


def _locked(out: PathLike, path: Path) -> BinaryIO:
    """The file under a lock that ends with the process, however that ends."""
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0) | getattr(os, "O_NOFOLLOW", 0)
    while True:
        file = os.fdopen(os.open(path, flags, 0o666), "r+b")
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # else the file system has no locks
                file.close()
                raise InputError(
                    f"{out}: another run is writing this file. Wait for it, or choose another name."
                ) from None
        with suppress(FileNotFoundError):  # the run before may have just removed it
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()
