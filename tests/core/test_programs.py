"""Programs behave as `jax.jit` does, and a later process loads them."""

import json
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograd import _compiler, _foreign, _programs
from heliograd._structure import Foreign, decode, encode
from heliograd.datasets import Range
from heliograd.raytrace import Mirror, Sun, Trough, Tube


def march(start, rate, label, steps):
    def step(state, _):
        return state + rate * jnp.sin(jnp.roll(state, 1)), None

    end = jax.lax.scan(step, start, length=steps)[0]
    return {"end": end, "twice": 2 * start, "count": (end > 0).sum(), "label": label}


march.__module__ = "heliograd.tests"  # only the project's own functions become programs
stored_march = _programs.filter_jit(march)
START, RATE = np.linspace(0.1, 1, 5, dtype=np.float32), np.float32(0.3)


def total(function):
    return lambda start, rate: (function(start, rate, "a", 4)["end"] ** 2).sum()


@pytest.mark.parametrize(
    "transformed",
    [
        lambda f: f,
        jax.jit,
        lambda f: jax.grad(f, (0, 1)),
        lambda f: jax.jacfwd(f, 1),
        lambda f: jax.jit(jax.grad(f)),
        jax.hessian,
        lambda f: jax.grad(jax.grad(f, 1), 1),
        lambda f: lambda start, rate: jax.vmap(f, (None, 0))(start, rate * jnp.arange(3.0)),
    ],
)
def test_every_transformation_gives_what_the_plain_function_does(transformed):
    found, expected = (transformed(total(f))(START, RATE) for f in (stored_march, march))
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=2e-5), found, expected)


def test_a_result_that_does_not_depend_on_the_input_gets_no_tangent():
    def look(rate):
        result = stored_march(START, rate, "a", 4)
        assert result["label"] == "a"
        assert not isinstance(result["twice"], jax.core.Tracer)
        return result["end"][0]

    assert jax.jvp(look, (RATE,), (RATE,))[1] != 0


def test_static_values_and_the_precision_tell_programs_apart():
    assert [stored_march(START, RATE, x, 1)["label"] for x in (1, True, 1.0)] == [1, True, 1.0]
    assert type(stored_march(START, RATE, True, 1)["label"]) is bool
    with jax.enable_x64(True):
        assert stored_march(START.astype(float), RATE, "a", 4)["end"].dtype == np.float64


def test_clearing_jaxs_caches_drops_the_programs():
    stored_march(START, RATE, "a", 4)
    assert _programs._PROGRAMS
    jax.clear_caches()
    assert not _programs._PROGRAMS


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner),
)


@given(VALUES)
def test_a_static_value_comes_back_from_json(value):
    assert repr(decode(json.loads(json.dumps(encode(value))))) == repr(value)


def test_a_structure_comes_back_from_json():
    structure = jax.tree.structure({"a": Trough(5, 2, 8, Tube(0.07), Mirror()), "b": [Sun(), None]})
    assert decode(json.loads(json.dumps(encode(Range(1, 2))))) == Range(1, 2)
    assert decode(json.loads(json.dumps(encode(structure)))) == structure


def test_nothing_outside_the_project_is_named_or_looked_up():
    for value in lambda: 0, os.getcwd, object():
        with pytest.raises(Foreign):
            encode(value)
    with pytest.raises(Foreign):
        decode(["name", "os", "getcwd"])


@pytest.mark.parametrize(("size", "kernel"), [(16, False), (2**20, True)])
def test_xla_takes_the_threshold_for_loops(size, kernel):
    lowered = jax.jit(lambda x: march(x, 0.1, None, 9)["end"]).lower(np.ones(500, np.float32))
    code, _ = _compiler.compile_lowered(lowered, _compiler.QUICK._replace(loop_bytes=size))
    assert ("xla_cpu_small_call" in code.hlo_modules()[0].to_string()) == kernel


def test_a_named_target_fills_its_result_and_passes_on_an_error():
    def double(given, result):
        if (given < 0).any():
            raise ValueError("negative")
        result[:] = 2 * given

    _foreign.register("heliograd_double", double, [np.float32, np.float32])
    call = jax.jit(jax.ffi.ffi_call("heliograd_double", jax.ShapeDtypeStruct((5,), np.float32)))
    np.testing.assert_array_equal(call(START), 2 * START)
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="negative"):
        call(-START).block_until_ready()


SCRIPT = """
import json, sys
import heliograd
heliograd.keep_compiled(sys.argv[1])
import jax
from heliograd import _programs
from heliograd.studies import annual, design, heat, load_case, trace

work = []
for owner, name in (_programs.Program, "_flat"), (_programs, "build"):
    def noted(*given, inner=getattr(owner, name)):
        work.append(str(given[0]))
        return inner(*given)
    setattr(owner, name, noted)

def named(function, *given, inner=_programs._name):
    name = inner(function, *given)
    assert name, f"{function} cannot be stored"
    return name

_programs._name = named

def ls2(diameter):
    return load_case("ls2").replace({"absorber.diameter_m": diameter})

size = float(sys.argv[2])
print(json.dumps([float(%s), work]))
"""
SEARCH = {
    "design.maximize": "optical_efficiency",
    "design.variables.absorber.diameter_m": [0.04, 0.1],
}
JOBS = {
    "a mesh": "trace(load_case('box-cooker').replace({'mirror.reflectance': 10 * size}), "
    "rays=2000).absorbed_w",
    "a wall": "heat(ls2(size), engine='surrogate').hot_spot_c",
    "a gradient": "jax.grad(lambda x: trace(ls2(x), engine='surrogate').absorbed_w)(size)",
    "a design": f"len(design(ls2(size).replace({SEARCH}), engine='surrogate'))",
}


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_a_later_process_neither_traces_nor_compiles(job, tmp_path):
    def run(size):
        line = [sys.executable, "-P", "-c", SCRIPT % JOBS[job], tmp_path, str(size)]
        return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)

    value, work = run(0.07)
    assert work
    assert run(0.07) == [value, []]
    assert run(0.08)[1] == []
    if job == "a gradient":
        for path in tmp_path.iterdir():
            path.write_bytes(path.read_bytes()[:-1])
        assert run(0.07) == [value, work]
        assert run(0.07) == [value, []]


@pytest.mark.parametrize("embedded", [True, False])
def test_a_program_with_a_large_constant_runs(embedded):
    """JAX 0.12 makes such a constant an argument, and so does 0.10 with this setting."""
    if embedded and not hasattr(jax._src.config, "embedded_constants_max_bytes"):
        pytest.skip("JAX 0.10.0 cannot embed it under that setting")
    script = f"""
import contextlib, jax.numpy as jnp, numpy as np
from heliograd import _compiler, _programs
if not {embedded}:
    _compiler._embedding_constants = contextlib.nullcontext
table = jnp.arange(5000.0)
def total(x):
    return (table * x).max()
total.__module__ = "heliograd.tests"
program, arrays = _programs.program_of(total, ((np.float32(2),), {{}}))
print(program(arrays), program.executable._owner is None)
"""
    settings = os.environ | {"JAX_USE_SIMPLIFIED_JAXPR_CONSTANTS": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True)
    assert done.stdout.decode().split() == ["9998.0", str(embedded)], done.stderr.decode()
