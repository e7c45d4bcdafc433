"""From a case to a flat plate or to evacuated tubes, as light meets them."""

from typing import Any

from heliograd._arrays import is_traced
from heliograd._errors import warn
from heliograd.raytrace import Booster, Envelope, EvacuatedTubes, FlatPlate, Mirror, Plate, Tube
from heliograd.studies._coating import absorptance_of
from heliograd.studies._collector import build_cover, build_glass, build_mirror, has_glass
from heliograd.studies._reader import Reader


def build_flat_plate(read: Reader) -> FlatPlate:
    """A plate under its cover, with any booster mirrors."""
    if read.case.get("absorber.shape", "flat") != "flat":
        raise read.error("a flat plate's absorber.shape is flat. Take it out.")
    if "absorber.width_m" in read.case:
        raise read.error("a flat plate's width is concentrator.width_m. Take absorber.width_m out.")
    upper, lower = _booster(read, "booster"), _booster(read, "lower_booster")
    mirror = _mirror(read, bool(upper or lower))
    plate = Plate(read("concentrator.width_m"), absorptance_of(read))
    length, cover = read("concentrator.length_m"), build_cover(read)
    return FlatPlate(plate, length, cover, mirror, upper, lower)


def _mirror(read: Reader, present: bool) -> Mirror:
    if present:
        return build_mirror(read)
    if read.case.has_section("mirror"):
        warn(f"{read.case.name}: [mirror] has no effect, as this collector has none.")
    return Mirror()


def _booster(read: Reader, name: str) -> Booster | None:
    names = f"concentrator.{name}_height_m", f"concentrator.{name}_lean_deg"
    height = read.case.get(names[0], 0)
    if not is_traced(height) and height == 0:
        return None
    with read.blaming(*names):
        return Booster(*map(read, names))


def absorber_in_glass(read: Reader) -> tuple[bool, Any, Any]:
    """Whether an evacuated tube holds a fin, that absorber's breadth, and the glass's diameter."""
    shape = read("absorber.shape", "flat" if "absorber.width_m" in read.case else "tube")
    if shape not in ("flat", "tube"):
        raise read.error(f"absorber.shape cannot be {shape!r} here. Choose flat or tube.")
    if not has_glass(read):
        raise read.error("an evacuated tube needs its glass. Add an [envelope] with a diameter_m.")
    breadth = read("absorber.width_m" if shape == "flat" else "absorber.diameter_m")
    if (glass := read("envelope.diameter_m")) is None:
        glass = breadth + 2 * (read("envelope.gap_m") + read("envelope.thickness_m"))
    return shape == "flat", breadth, glass


def build_evacuated_tubes(read: Reader) -> EvacuatedTubes:
    """A row of tubes, with any reflector."""
    (fin, breadth, glass), reflector = absorber_in_glass(read), read("concentrator.reflector")
    more: dict[str, Any] = {"mirror": _mirror(read, reflector != "none")}
    if reflector != "none":
        more["gap"] = read("absorber.gap_m")
    if reflector == "cpc":
        more["half_angle"] = read("concentrator.acceptance_half_angle_deg")
    sizes = [f"concentrator.{name}" for name in ("tubes", "tube_pitch_m", "length_m")]
    fit = "concentrator.reflector", "envelope.diameter_m", "absorber.gap_m"
    count, pitch, length = map(read, sizes)
    if reflector in ("cpc", "involute") and is_traced(pitch, breadth):
        warn(
            f"{read.case.name}: gradients by the pitch and the diameter of tubes in curved "
            "reflectors can be far off. Compare runs instead."
        )
    with read.blaming(sizes[1], *fit):
        absorber = (Plate if fin else Tube)(breadth, absorptance_of(read))
        envelope, kind = Envelope(glass, build_glass(read)), reflector.replace("involute", "cpc")
        return EvacuatedTubes(count, pitch, length, absorber, envelope, kind, **more)
