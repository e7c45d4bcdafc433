import json
import pickle
from functools import partial

import jax
import numpy as np
import pytest

from heliograd import HeliogradWarning, InputError
from heliograd.cli import main
from heliograd.datasets import default_weather, read_dataset
from heliograd.studies import Result, load_case, make_dataset, transient
from heliograd.studies.case._reader import Reader
from heliograd.studies.sampling import _specs
from heliograd.studies.sampling._case_samples import CaseSamples
from heliograd.surrogates.storage._files import FORMS

CASE = 'case = "ls2"\nstudy = "heat"\noutputs = ["useful_w"]\nsamples = 8\n'
RECIPE = 'recipe = "cooker-optics"\nsamples = 64\n'


@pytest.fixture
def spec(tmp_path):
    def write(text):
        (tmp_path / "spec.toml").write_text(text)
        return tmp_path / "spec.toml"

    return write


@pytest.fixture
def recipe(monkeypatch):
    """A cheap stand-in for the cooker's recipe, and the arguments that its maker has had."""
    made = []

    def maker(rays, gradients):
        made.append((rays, gradients))

        def label(x, seeds):
            slopes = {"loss_w_m": np.ones((len(seeds), len(x)))} if gradients else {}
            return {"loss_w_m": np.where(x["reflectance"] < 0, np.nan, sum(x.values()))}, {}, slopes

        return label

    monkeypatch.setitem(_specs.RECIPES, "cooker-optics", (maker, 16))
    return made


def simple(case, weather=None, *, rays=None, seed=0):
    read = Reader(case)
    length, loops = read("concentrator.length_m"), read("field.loops")
    useful = jax.numpy.asarray(loops * length * read("mirror.reflectance") ** 2)
    if "sun.file" in case:
        read("sun.file")
    items = {"useful_w": useful, "lcr": {"value": useful * np.ones(3)}, "in_range": length < 9}
    return read.result(items | {"standard_error": Result({"useful_w": useful / 10})})


@pytest.fixture
def study(monkeypatch):
    for name in ("heat", "annual"):
        monkeypatch.setitem(_specs.STUDIES, name, simple)


def test_a_narrowed_recipe_keeps_its_scales_and_records_its_spec(spec, recipe):
    data = make_dataset(
        spec(RECIPE + "[inputs]\nmodel = [1, 2]\ntransverse_deg = [-8, 8]"), rays=2048
    )
    assert sorted(data.inputs["model"]) == [1] * 32 + [2] * 32
    assert (np.abs(data.inputs["transverse_deg"]) < 2).sum() == 32
    assert list(data.inputs) == list(FORMS["cooker-optics"].ranges)
    assert data.units.keys() == {*data.inputs, "loss_w_m"}
    assert (data.units["loss_w_m"], data.units["transverse_deg"]) == ("W/m", "deg")
    assert (data.meta["recipe"], data.meta["spec"]["rays"]) == ("cooker-optics", 2048)
    assert data.meta["spec"]["inputs"]["model"] == [1, 2, "whole"]
    assert (recipe, data.gradients) == ([(2048, False)], {})


def test_the_command_writes_gradients_and_resumes(spec, recipe, tmp_path, capsys):
    def stop(done, total):
        raise KeyboardInterrupt

    path, out = spec(RECIPE), tmp_path / "d.h5"
    with pytest.raises(KeyboardInterrupt):
        make_dataset(path, gradients=True, out=out, progress=stop)
    assert main(["dataset", str(path), "--out", str(out), "--gradients", "--json"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert (summary["samples"], summary["resumed"], summary["gradients"]) == (64, 16, ["loss_w_m"])
    assert "resumed" in printed.err
    assert "64 of 64" in printed.err
    whole = make_dataset(spec(RECIPE + "gradients = true"))
    np.testing.assert_equal(vars(read_dataset(out)), vars(whole))


@pytest.mark.parametrize("change", ["rays", "weather", "file"])
def test_a_run_with_other_rays_or_files_starts_afresh(spec, study, tmp_path, monkeypatch, change):
    def stop(done, total):
        raise KeyboardInterrupt

    (tmp_path / "case.toml").write_text(
        "[concentrator]\nlength_m = 2\n[mirror]\nreflectance = 0.9\n[sun]\nfile = 'sun.csv'"
    )
    (tmp_path / "sun.csv").write_text("1")
    text = CASE.replace("ls2", "case.toml").replace("heat", "annual")
    run = partial(
        make_dataset, spec(text + "[inputs]\nmirror.reflectance = [0.5, 1]"), out=tmp_path / "d.h5"
    )
    with pytest.raises(KeyboardInterrupt):
        run(progress=stop)
    if change == "weather":
        other = jax.tree.map(lambda x: x * 2 if x.dtype.kind == "f" else x, default_weather())
        monkeypatch.setattr(_specs, "weather_for", lambda read, weather: other)
    if change == "file":
        (tmp_path / "sun.csv").write_text("2")
    with pytest.warns(HeliogradWarning, match="starts afresh"):
        assert run(rays=4096 if change == "rays" else None).resumed == 0


def test_a_case_is_differentiated_by_its_sampled_keys(spec, study):
    text = CASE.replace('"useful_w"', '"useful_w", "lcr.value"') + "gradients = true\n"
    text += "[inputs]\nmirror.reflectance = [0.5, 1]\nconcentrator.length_m = [6, 10]"
    with pytest.warns(HeliogradWarning, match="2 samples failed.*left its valid range"):
        data = make_dataset(spec(text))
    share, length = data.inputs.values()
    np.testing.assert_array_equal(data.failed, length > 9)
    expected = np.stack([2 * share * length, share**2], axis=1)
    assert list(data.gradients) == list(data.errors) == ["useful_w"]
    np.testing.assert_allclose(
        data.gradients["useful_w"][~data.failed], expected[~data.failed], 1e-6
    )
    assert list(data.units.values()) == ["", "m", "W", ""]
    assert data.meta["case"]["concentrator.type"] == "trough"


def test_a_whole_number_key_is_sampled(spec, study):
    data = make_dataset(spec(CASE + '[inputs]\nfield.loops = [1, 4, "whole"]'))
    loops = data.inputs["field.loops"]
    assert sorted(loops) == [1, 1, 2, 2, 3, 3, 4, 4]
    np.testing.assert_allclose(
        data.outputs["useful_w"] / loops, data.outputs["useful_w"].min(), 1e-6
    )


@pytest.mark.slow
def test_a_meal_is_sampled_and_one_that_never_boils_is_flagged(spec):
    text = 'case = "box-cooker"\nstudy = "transient"\nsamples = 4\nrays = 16384\n'
    text += 'outputs = ["time_to_boil_s", "load_c"]\n[inputs]\nmeal.mass_kg = [0.05, 50, "log"]'
    with pytest.warns(HeliogradWarning, match="failed.*time_to_boil_s has no value"):
        data = make_dataset(spec(text))
    mass = data.inputs["meal.mass_kg"]
    assert (data.failed[mass.argmin()], data.failed[mass.argmax()]) == (False, True)
    direct = transient(load_case("box-cooker").replace({"meal.mass_kg": mass.min()}), rays=16384)
    assert data.outputs["time_to_boil_s"][mass.argmin()] == pytest.approx(
        float(direct.time_to_boil_s), 0.2
    )


def test_a_worker_that_lacks_a_case_s_file_says_so(tmp_path):
    (tmp_path / "sun.csv").write_text("1")
    case = load_case("ls2").replace({"sun.file": tmp_path / "sun.csv"})
    labels = CaseSamples(simple, case, ["useful_w"], False)
    labels._study = None
    sent = pickle.dumps(labels)
    assert pickle.loads(sent)._case == case
    (tmp_path / "sun.csv").unlink()
    with pytest.raises(InputError, match=r"sun\.csv: a worker lacks this file"):
        pickle.loads(sent)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RECIPE + "gradient = true", "Did you mean 'gradients'"),
        (RECIPE + "gradients = 1", "true or false"),
        (RECIPE + "[inputs]\nmodel = [0.5, 2]", "model takes whole numbers"),
        (RECIPE + '[inputs]\nmodel = [1, 2, "log"]', "model takes whole numbers"),
        (CASE + "[inputs]\nfield.loops = [1, 4]", r'Write \[1, 4, "whole"\]'),
        (CASE + 'gradients = true\n[inputs]\nfield.loops = [1, 4, "whole"]', "no gradient"),
        (CASE + '[inputs]\ndesign.steps = [1, 4, "whole"]', "does not use design.steps"),
        (CASE + "[inputs]\nmeal.duration_h = [1, 4]", "cannot be sampled"),
    ],
)
def test_a_bad_spec_is_refused(spec, study, recipe, text, message):
    with pytest.raises(InputError, match=rf"spec\.toml: .*{message}"):
        make_dataset(spec(text))
