import resource
import shutil
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError, SolverError
from heliograd.datasets import Range, generate, read_dataset
from heliograd.datasets.samples import _run

RANGES = {"x": Range(0, 1), "n": Range(1, 4, "whole")}
SOURCE = """
def model(inputs, seeds):
    x = inputs["x"]
    return {"y": x * inputs["n"], "seed": seeds}, {"y": x / 9}, {"y": x[:, None] * [1.0, 2.0]}
"""
exec(SOURCE, scope := {})
model = scope["model"]


def picky(inputs, seeds):
    if (inputs["x"] > 0.75).any():
        raise SolverError(f"{inputs['x'].max()} is too much.")
    return model(inputs, seeds)


def stop_at(count, function, out, samples=40, **options):
    def stop(done, total):
        if done >= count:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        generate(function, RANGES, samples, batch=8, out=out, progress=stop, **options)


def assert_holds(out, expected):
    np.testing.assert_equal(vars(read_dataset(out)), vars(expected))
    assert list(out.parent.iterdir()) == [out]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "d.h5"


@pytest.mark.parametrize(
    ("victim", "call", "done"),
    [
        ("_run.Journal.append", 3, 16),
        ("_rows.add_array", 3, 40),
        ("_run.Journal.close", 1, 40),
    ],
)
def test_a_killed_run_keeps_the_old_file_and_resumes(out, victim, call, done):
    generate(model, RANGES, 5, out=out)
    script = f"""{SOURCE}
import os, sys
from heliograd.datasets import Range, generate
from heliograd.datasets.hdf5 import _rows
from heliograd.datasets.samples import _run
real, calls = {victim}, []
def fatal(*arguments, **options):
    calls.append(1)
    return os.kill(os.getpid(), 9) if len(calls) == {call} else real(*arguments, **options)
{victim} = fatal
generate(model, {RANGES}, 40, batch=8, out=sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-P", "-c", script, out]).returncode == -signal.SIGKILL
    assert len(read_dataset(out)) == (40 if victim.endswith("close") else 5)
    with pytest.warns(HeliogradWarning, match=f"resumed an unfinished run at {done} of 40"):
        assert generate(model, RANGES, 40, batch=8, out=out).resumed == done
    assert_holds(out, generate(model, RANGES, 40))


@pytest.mark.filterwarnings("ignore:.*resumed")
def test_a_journal_that_is_cut_or_spoilt_anywhere_resumes_to_the_same_data(out):
    stop_at(24, model, out)
    journal, expected = out.with_name("d.h5.partial"), generate(model, RANGES, 40)
    whole, kept = journal.read_bytes(), set()
    for end in range(0, len(whole), 71):
        for rest in (b"", bytes(len(whole) - end)):
            journal.write_bytes(whole[:end] + rest if end > 100 else whole[:end])
            kept.add(generate(model, RANGES, 40, batch=8, out=out).resumed)
            assert_holds(out, expected)
    assert kept == {0, 8, 16}


def test_finished_batches_are_not_done_again(out):
    calls = []

    def spy(inputs, seeds):
        calls.append(1)
        return model(inputs, seeds)

    stop_at(32, spy, out)
    with pytest.warns(HeliogradWarning, match="resumed"):
        generate(spy, RANGES, 40, batch=8, out=out)
    assert len(calls) == 5 + 1  # the first is repeated, as a check


@pytest.mark.parametrize("change", [{"seed": 1}, {"meta": {"rays": 9}}, {"batch": 4}, {}])
def test_another_run_s_leftovers_are_not_used(out, change):
    def scaled(factor):
        return lambda x, seeds: ({"y": factor * x["x"]}, {})

    stop_at(16, scaled(1), out)
    function, options = scaled(1 if change else 2), {"batch": 8} | change
    with pytest.warns(HeliogradWarning, match="starts afresh"):
        assert generate(function, RANGES, 40, out=out, **options).resumed == 0
    assert_holds(out, generate(function, RANGES, 40, **options))


def test_another_version_s_leftovers_are_not_used(out, monkeypatch):
    stop_at(16, model, out)
    monkeypatch.setattr(_run, "version", lambda name: "99")
    with pytest.warns(HeliogradWarning, match="starts afresh"):
        generate(model, RANGES, 40, batch=8, out=out)


@pytest.mark.filterwarnings("ignore:.*resumed")
def test_fewer_samples_open_the_finished_work_and_more_extend_it(out):
    stop_at(21, model, out, samples=21)
    assert generate(model, RANGES, 11, batch=8, out=out).resumed == 11
    np.testing.assert_equal(vars(read_dataset(out)), vars(generate(model, RANGES, 11)))
    assert generate(model, RANGES, 40, batch=8, out=out).resumed == 16
    assert_holds(out, generate(model, RANGES, 40))


def test_a_refused_sample_spoils_no_other_and_is_reported_after_a_resume(out):
    plain = generate(model, RANGES, 40)
    bad = plain.inputs["x"] > 0.75
    cause = f"{plain.inputs['x'][bad][0]} is too much."
    stop_at(16, picky, out)
    with pytest.warns(HeliogradWarning) as notes:
        summary = generate(picky, RANGES, 40, batch=8, out=out)
    assert f"{bad.sum()} samples failed" in str(notes[-1].message)
    assert (summary.failed, summary.first_failure) == (bad.sum(), cause)
    data = read_dataset(out)
    np.testing.assert_array_equal(data.failed, bad)
    np.testing.assert_array_equal(data.outputs["y"], np.where(bad, np.nan, plain.outputs["y"]))
    assert data.meta["failures"]["first_sample"] == bad.argmax()


@pytest.mark.filterwarnings("ignore:.*samples failed")
def test_whole_batches_may_fail_but_not_all(out):
    seed = next(s for s in range(99) if generate(model, RANGES, 1, seed=s).inputs["x"] > 0.75)
    generate(picky, RANGES, 8, seed=seed, batch=1, out=out)
    assert_holds(out, generate(picky, RANGES, 8, seed=seed))
    with pytest.raises(InputError, match=r"first 1,024 samples failed.*too much"):
        generate(picky, {"x": Range(0.8, 1)}, 10**6, out=out)
    assert list(out.parent.iterdir()) == [out]


def test_a_second_run_on_the_same_file_is_refused(out):
    def rival(done, total):
        with pytest.raises(InputError, match=r"d\.h5: another run is writing"):
            generate(model, RANGES, 9, seed=1, out=out)

    generate(model, RANGES, 16, batch=8, out=out, progress=rival)
    assert_holds(out, generate(model, RANGES, 16))


def test_a_stranger_s_file_is_not_taken_for_a_journal(out):
    out.with_name("d.h5.partial").write_text("my notes")
    with pytest.raises(InputError, match="Move it away"):
        generate(model, RANGES, 9, out=out)
    assert out.with_name("d.h5.partial").read_text() == "my notes"


@pytest.mark.parametrize("full_from", [4096, 40_000], ids=["journal", "file"])
def test_a_full_disk_gets_a_message_and_loses_nothing(out, full_from):
    generate(model, RANGES, 5, out=out)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(done, total):
        if done >= full_from:
            resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, before[1]))

    try:
        with pytest.raises(InputError, match=r"d\.h5: could not be written.*disk has room"):
            generate(model, RANGES, 40_000, batch=4096, out=out, progress=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert len(read_dataset(out)) == 5
    with pytest.warns(HeliogradWarning, match="resumed"):
        generate(model, RANGES, 40_000, batch=4096, out=out)
    assert_holds(out, generate(model, RANGES, 40_000, batch=9999))


def test_a_run_that_cannot_fit_on_the_disk_is_refused_at_once(out, monkeypatch):
    usage = shutil.disk_usage(out.parent)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(InputError, match="needs 106 MB"):
        generate(model, RANGES, 10**6, out=out)
    assert not list(out.parent.iterdir())


def test_memory_does_not_grow_with_the_samples(out):
    def peak(samples):
        tracemalloc.start()
        generate(model, RANGES, samples, batch=4096, out=out)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    generate(model, RANGES, 1)
    assert peak(600_000) < 1.3 * peak(60_000)
