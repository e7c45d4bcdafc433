"""SolTrace's public samples against its own powers, W, and their standard errors."""

import math

import pytest

from heliograd.studies.soltrace._trace import trace_soltrace

# By the start of the file's name: the absorber, the input, and by stage and optic or element.
SAMPLES = {
    "Aperture": (None, (960_993, 480), {(1, "Heliostat Test"): (82_810, 195)}),
    "High Flux": (
        None,
        (36_339, 20),
        {(1, "heliostat"): (1813, 6), (2, "primary facet"): (1731, 6), (3, 1): (9807, 13)},
    ),
    "LS-3": ("ls-3 absorber tube", (57_730, 31), {(1, "ls-3 absorber tube"): (56_808, 31)}),
    "Power-tower": (
        "Receiver 1",
        (644_628_577, 396_004),
        {(1, "Template 1"): (89_006_124, 166_483), (2, "Receiver 1"): (473_845_517, 353_830)},
    ),
    "Refraction": (None, (99_601, 50), {(2, 1): (95_638, 50), (2, 2): (3963, 14)}),
    "Solargenix": (
        "Absorber",
        (470_646, 250),
        {
            (1, "Absorber"): (369_989, 356),
            (1, "LS-2 Mirror"): (46_550, 217),
            (1, "Outer Envelop"): (992, 33),
            (1, "Shield"): (18_838, 142),
        },
    ),
    "lens": ("target", (20_002, 13), {(2, "target"): (19_901, 13)}),
}


def power(tree, stage, which):
    own = tree["stages"][stage - 1]
    if isinstance(which, int):
        return own["elements"]["crossing_w"][which - 1]
    return next(optic["absorbed_w"] for optic in own["optics"] if optic["name"] == which)


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_agrees_with_soltrace(shared, name):
    (path,) = (shared / "soltrace").glob(f"{name}*.stinput")
    absorber, incident, powers = SAMPLES[name]
    result = trace_soltrace(path, rays=250_000).to_dict()
    trees = result, result["standard_error"]
    pairs = [(*(x["input_w"] for x in trees), *incident)]
    pairs += [(*(power(x, *key) for x in trees), *theirs) for key, theirs in powers.items()]
    for ours, error, theirs, spread in pairs:
        assert abs(ours - theirs) <= max(0.005 * theirs, 3 * math.hypot(error, spread))
    assert result["absorber"] == absorber
