"""Training on users' files: the split, streaming, stopping, resuming and the report."""

import dataclasses

import h5py
import numpy as np
import openpyxl
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import Range, generate
from heliograd.datasets.measurements._columns import open_columns
from heliograd.datasets.tables._table_write import write_table
from heliograd.surrogates import load_surrogate
from heliograd.train import score, train
from heliograd.train.fitting._checks import check_series
from heliograd.train.scoring import _samples

SMALL = {"steps": 1000, "width": 16, "depth": 2}
NAMES = {"inputs": ["dni", "inlet"], "outputs": ["heat"]}


@pytest.fixture(scope="module")
def log():
    """Thirty days of twenty readings. The noise grows with the sun."""
    random, row = np.random.default_rng(0), np.arange(600)
    dni, inlet = random.uniform([100, 30], [1000, 200], (600, 2)).T
    time = np.datetime64("2025-03-01T08:00") + (row // 20 * 1440 + row % 20 * 20).astype("m8[m]")
    heat = 0.7 * dni - 0.01 * (inlet - 20) ** 2 + random.normal(size=600) * dni / 50
    return {
        "time": time.astype(str).tolist(),
        "dni": dni,
        "inlet": inlet,
        "heat": heat,
        "number": row,
    }


@pytest.fixture
def csv(log, tmp_path):
    write_table(tmp_path / "log.csv", log)
    return tmp_path / "log.csv"


def test_every_format_trains_the_same_model(log, csv, tmp_path):
    book = openpyxl.Workbook()
    for row in [list(log), *zip(*(np.asarray(x).tolist() for x in log.values()), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    with h5py.File(tmp_path / "log.h5", "w") as file:
        for name, values in log.items():
            file[f"rig/{name}"] = values
    first, *others = (train(tmp_path / f"log.{x}", **NAMES, **SMALL) for x in ("csv", "xlsx", "h5"))
    assert first.record["samples"] == {"test": 100, "validation": 100, "training": 400}
    assert "day" in first.record["split_by"]
    for other in others:
        assert other.record["test"]["heat"] == pytest.approx(first.record["test"]["heat"], rel=0.02)


def test_a_series_without_its_times_gets_a_warning(log, tmp_path):
    walks = np.random.default_rng(1).normal(size=(2, 600)).cumsum(axis=1)
    series = {"dni": 500 + walks[0], "inlet": 80 + walks[1], "heat": walks.prod(axis=0)}
    write_table(path := tmp_path / "log.csv", series | {"seconds": 60 * log["number"]})
    for split_by in (None, "seconds"):
        with pytest.warns(HeliogradWarning, match="like a series.*will flatter"):
            train(path, **NAMES, **SMALL, split_by=split_by)

    grid = np.reshape(np.meshgrid(np.geomspace(100, 900, 20), np.linspace(20, 90, 30)), (2, -1))
    in_order = np.sort(log["dni"]), log["inlet"]
    others = [dict(zip(NAMES["inputs"], x, strict=True)) for x in (grid, in_order)]
    for changes in (*others, {"time": log["time"]}, {"design": log["number"] // 20}):
        write_table(path, series | changes)
        with open_columns(path, list(series)) as columns:  # a warning would be an error here
            check_series(columns, _samples.Samples(columns, *NAMES.values(), seed=0))


def test_the_report_has_baselines_a_plot_and_an_uncertainty_that_follows_the_noise(csv, tmp_path):
    model = train(csv, **NAMES, **SMALL, parity_plot=tmp_path / "parity.png")
    errors = model.record["test"]["heat"]
    assert errors["mean_abs"] < 0.7 * errors["linear_mean_abs"] < 0.2 * errors["baseline_mean_abs"]
    assert (tmp_path / "parity.png").read_bytes().startswith(b"\x89PNG")
    uncertainty = model.uncertainty({"dni": [200, 900], "inlet": 100})["heat"]
    np.testing.assert_allclose(uncertainty, [4, 18], rtol=0.6)
    assert score(model, csv)["heat"]["coverage"] > 0.85


@pytest.mark.parametrize("seed", range(5))
def test_no_day_and_no_design_is_in_two_parts(log, csv, tmp_path, seed):
    write_table(tmp_path / "repeats.csv", {"dni": log["number"] // 6, "number": log["number"]})
    for path, size in ((csv, 20), (tmp_path / "repeats.csv", 6)):
        with open_columns(path, ["dni", "number"]) as columns:
            samples = _samples.Samples(columns, ["dni"], ["number"], seed)
            parts = [set(samples.held(part).labels["number"] // size) for part in _samples.PARTS]
        assert sum(map(len, parts)) == len(set.union(*parts)) == 600 // size


def test_a_file_larger_than_the_pool_is_all_used_and_never_all_held(csv, monkeypatch):
    monkeypatch.setattr(_samples, "_POOL_ROWS", 200)
    with open_columns(csv, ["dni", "number"]) as columns:
        samples = _samples.Samples(columns, ["dni"], ["number"], 0)
        pools = [samples.pool(number).labels["number"] for number in range(40)]
    assert {len(pool) for pool in pools} == {200}
    held = {x for part in ("test", "validation") for x in samples.held(part).labels["number"]}
    assert set(np.concatenate(pools)) == set(range(600)) - held
    errors = train(csv, **NAMES, **SMALL | {"steps": 2000}).record["test"]["heat"]
    assert errors["mean_abs"] < 0.7 * errors["linear_mean_abs"]


def test_a_broken_run_resumes_to_the_same_model(csv, tmp_path):
    checkpoint, seen = tmp_path / "state.h5", []

    def stop(done, total):
        if done == 500:
            raise KeyboardInterrupt

    def run(**options):
        return train(csv, **NAMES, **SMALL, checkpoint=checkpoint, **options)

    with pytest.raises(KeyboardInterrupt):
        run(progress=stop)
    resumed = run(progress=lambda done, total: seen.append(done))
    assert (seen, checkpoint.exists()) == ([750, 1000], False)
    assert resumed.record == run().record
    with pytest.raises(KeyboardInterrupt):
        run(progress=stop)
    with pytest.warns(HeliogradWarning, match="other data or settings"):
        run(seed=1)


def test_training_on_noise_stops_early(log, tmp_path):
    write_table(tmp_path / "noise.csv", log | {"heat": np.random.default_rng(1).normal(size=600)})
    run = train(tmp_path / "noise.csv", **NAMES, **SMALL | {"steps": 50_000}, patience=1000).record
    assert run["training"]["steps_run"] == run["training"]["best_step"] + 1000 < 10_000


@pytest.mark.slow
def test_gradients_teach_what_few_samples_cannot():
    def label(x, seeds):
        wave = 4 * x["a"] + np.log(x["b"])
        slopes = np.cos(wave)[:, None] * np.column_stack([1 / x["b"], np.full_like(wave, 4)])
        return {"y": np.sin(wave)}, {}, {"y": slopes}

    ranges = {"b": Range(1, 100, "log"), "a": Range(-1, 1)}
    data, fresh = generate(label, ranges, 32), generate(label, ranges, 500, seed=1)
    taught, alone = (
        score(train(x, steps=3000, width=32), fresh)["y"]["mean_abs"]
        for x in (data, dataclasses.replace(data, gradients={}))
    )
    assert taught < alone / 2


def test_the_uncertainty_is_as_wide_as_the_errors_also_without_noise(log, tmp_path):
    names = "Q kJ/h", "Q kJ"  # the one would be a folder of the other in the file
    clean = dict.fromkeys(names, 0.7 * log["dni"] - 0.002 * log["inlet"] ** 2)
    write_table(
        tmp_path / "clean.csv",
        {"ts": log["time"], "dni": log["dni"], "inlet": log["inlet"]} | clean,
    )
    train(
        tmp_path / "clean.csv",
        inputs=NAMES["inputs"],
        outputs=names,
        out=tmp_path / "m.h5",
        **SMALL,
    )
    model = load_surrogate(tmp_path / "m.h5")
    errors = score(model, tmp_path / "clean.csv")[names[0]]
    assert errors["mean_abs"] / 2 < errors["mean_uncertainty"] < 3 * errors["mean_abs"]
    assert model.record["split_by"] == "day of 'ts'"


def test_few_days_a_loggers_sentinel_and_a_vast_offset_are_reported(log, tmp_path):
    def run(changes, rows=600):
        write_table(tmp_path / "odd.csv", {n: x[:rows] for n, x in (log | changes).items()})
        return train(tmp_path / "odd.csv", **NAMES, **SMALL)

    with pytest.warns(HeliogradWarning, match="2 of only 10 groups"):
        run({}, 200)
    with pytest.warns(HeliogradWarning, match="'dni' reaches -9999"):
        run({"dni": np.where(log["number"] == 3, -9999, log["dni"])})
    with pytest.raises(InputError, match="Subtract that offset"):
        run({"inlet": 1.7e9 + log["inlet"]})


def test_gaps_are_counted_and_left_out(log, tmp_path):
    write_table(
        tmp_path / "gaps.csv", log | {"heat": np.where(log["number"] % 100 == 7, np.nan, 1.0)}
    )
    with pytest.warns(HeliogradWarning, match="6 rows have a blank.*line 9"):
        assert sum(train(tmp_path / "gaps.csv", **NAMES, **SMALL).record["samples"].values()) == 594


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (600, {}, "--inputs and --outputs"),
        (600, NAMES | {"inputs": ["dni", "inlte"]}, "Did you mean 'inlet'"),
        (600, NAMES | {"inputs": ["dni", "heat"]}, "both an input and an output"),
        (600, NAMES | {"parity_plot": "plot.doc"}, ".png or"),
        (600, NAMES | {"batch": 0}, "batch must be"),
        (40, NAMES, "only 2 groups"),
        (10, NAMES, "needs 20 usable samples"),
    ],
)
def test_what_cannot_be_trained_is_refused(log, tmp_path, rows, options, cause):
    write_table(tmp_path / "few.csv", {name: values[:rows] for name, values in log.items()})
    with pytest.raises(InputError, match=cause):
        train(tmp_path / "few.csv", **options)
