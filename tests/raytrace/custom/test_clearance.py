"""A mirror that cuts a tube or its glass is found, and one that only touches is not."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from heliograd.raytrace import Circle, Coating, Envelope, Involute, Mirror, Polyline, SweptSurface
from heliograd.raytrace.custom import collision_of

TUBE = SweptSurface(Circle(0.04), Coating(0.9), 2.0, x=0.3, z=1.0, name="tube")
GLASS = Envelope(0.08)


def strip(distance, half_width, turn=0.0, **place):
    """A flat mirror whose middle is nearest to the tube's axis."""
    profile = Polyline(np.array([[-half_width, distance], [half_width, distance]]))
    place = {"x": 0.3, "z": 1.0} | place
    return SweptSurface(profile, Mirror(), 2.0, turn=turn, name="strip", **place)


@given(st.floats(0, 0.06), st.floats(0.002, 0.06), st.floats(-3, 3))
def test_a_flat_strip_collides_where_its_distances_say(distance, half_width, turn):
    farthest = np.hypot(distance, half_width)
    assume(all(abs(x / r - 1) > 0.03 for x in (distance, farthest) for r in (0.02, 0.04)))
    found = collision_of([TUBE, strip(distance, half_width, turn)], GLASS) or ""
    assert ("cuts the absorber 'tube'" in found) == (distance < 0.02)
    assert ("through the envelope" in found) == (0.02 < distance < 0.04 < farthest)


@pytest.mark.parametrize(
    "mirror",
    [SweptSurface(Involute(0.04), Mirror(), 2.0, x=0.3, z=1.0), strip(0.0, 0.1, y=2.5)],
    ids=["touching", "beyond its end"],
)
def test_a_sound_mirror_passes(mirror):
    assert collision_of([TUBE, mirror], None) is None


def test_every_copy_counts():
    assert collision_of([TUBE, strip(0.0, 0.1, x=-0.3)], None) is None
    assert collision_of([TUBE, strip(0.0, 0.1, x=-0.3, mirrored=True)], None)
