import errno
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import heliograd
from heliograd import InputError
from heliograd.datasets.hdf5._hdf5 import read_file, write_file

ARRAYS = {
    "z/mirror.reflectance": np.linspace(0, 1, 500, dtype=np.float32),
    "z/flag": np.array([True, False]),
    "scalar": np.array(3),
    "empty": np.zeros((0, 2)),
}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "m.h5"
    write_file(path, "model", 2, ARRAYS, {"n": np.int64(3), "é": [1.5]}, {"scalar": "K"})
    return path


def test_arrays_keep_their_order_type_and_units(path):
    version, arrays, meta = read_file(path, "model", 2)
    assert (version, meta, list(arrays)) == (2, {"n": 3, "é": [1.5]}, list(ARRAYS))
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)
    with h5py.File(path) as file:
        assert file["scalar"].attrs["units"] == "K"
        assert file.attrs["heliograd_version"] == heliograd.__version__


def test_another_kind_or_a_newer_version_is_refused(path):
    with pytest.raises(InputError, match="of kind 'model'"):
        read_file(path, "dataset", 2)
    with pytest.raises(InputError, match="Upgrade"):
        read_file(path, "model", 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: b"x,y\n1,2\n", "not an HDF5 file"),
        (lambda data: b"", "not an HDF5 file"),
        (lambda data: data.replace(np.float32(1).tobytes(), bytes(4)), "damaged"),
    ],
)
def test_a_spoilt_file_is_refused(path, spoil, message):
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read_file(path, "model", 2)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f.attrs.clear(), "not written by Heliograd"),
        (lambda f: f.attrs.update(meta="{"), "damaged"),
        (lambda f: f.update(x=h5py.ExternalLink("other.h5", "/x")), "link"),
        (lambda f: f.create_dataset("x", (4,), "u1", external=[("raw", 0, 4)]), "another file"),
        (lambda f: f.create_dataset("x", (10**6, 10**6), "f8", chunks=True), "limit"),
        (lambda f: f.update(loop=f["/"]), "damaged"),
    ],
)
def test_foreign_content_is_refused(path, edit, message):
    with h5py.File(path, "a") as file:
        edit(file)
    with pytest.raises(InputError, match=message):
        read_file(path, "model", 2)


def test_a_file_that_another_program_is_writing_is_reported(path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    hold = "import h5py, sys; f = h5py.File(sys.argv[1], 'a'); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="locked"):
            read_file(path, "model", 2)


def test_a_full_disk_leaves_the_old_file(path, monkeypatch):
    def fill(self, data):
        self.touch()
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(InputError, match="disk has room"):
        write_file(path, "model", 3, {}, {})
    assert read_file(path, "model", 3)[0] == 2
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arrays", "meta", "message"),
    [
        ({"a": np.array([{}])}, {}, "numbers or booleans"),
        ({"a": 1, "a/b": 2}, {}, "cannot name"),
        ({}, {"x": object()}, "JSON"),
        ({}, {"x": np.nan}, "JSON"),
    ],
)
def test_what_cannot_be_stored_is_refused(path, arrays, meta, message):
    with pytest.raises(InputError, match=message):
        write_file(path, "model", 1, arrays, meta)
