"""Small SolTrace files, written as its GUI would."""

import types

import pytest


def _line(*fields):
    return "\t".join(x if isinstance(x, str) else repr(float(x)).removesuffix(".0") for x in fields)


def _eight(letter, *values):
    return letter, *values, *[0] * (8 - len(values))


def face(share=1, *, spread="g", slope=0, specularity=0, index=1, table=(), glass=False):
    """`share` and `table` are the reflectance, or the transmittance of `glass`."""
    shares, tables = [share, 0], [(int(bool(table)), len(table)), (0, 0)]
    if glass:
        shares, tables = shares[::-1], tables[::-1]
    figures = *shares, slope, specularity, index, 0, 0, 0, 0, 0, *tables[0], *tables[1]
    rows = (f"{angle} {value}" for angle, value in table)
    return "\n".join([_line("OPTICAL.v2", spread, 3, 1, 4, *figures), *rows])


def element(
    aperture=("r", 1, 1), surface=("f",), optic="mirror", at=(0, 0, 0), *,
    facing=(0, 0, 1), turn=0, how=2, on=1, file="",
):  # fmt: skip
    aim = (a + b for a, b in zip(at, facing, strict=True))
    return _line(on, *at, *aim, turn, *_eight(*aperture), *_eight(*surface), file, optic, how, "")


def stage(*elements, at=(0, 0, 0), aim=None, turn=0, virtual=0, multihit=1, through=0, name="a"):
    place = "XYZ", *at, "AIM", *(aim or (at[0], at[1], at[2] + 1)), "ZROT", turn
    rules = "VIRTUAL", virtual, "MULTIHIT", multihit, "ELEMENTS", len(elements)
    return "\n".join([_line("STAGE", *place, *rules, "TRACETHROUGH", through), name, *elements])


def text(*stages, optics=(), sun=(0, 0, 1), shape=("p", 0), table=(), clock=None, trace=None):
    """Lines 1 to 15 come before the stages, if there are no tables and no more `optics`."""
    pairs = {"mirror": (face(), face(0)), "black": (face(0),) * 2, "grey": (face(0.75),) * 2}
    pairs |= dict(optics)
    lines = [
        "# SOLTRACE VERSION 3.4.0 INPUT FILE",
        _line("SUN", "PTSRC", 0, "SHAPE", shape[0], "SIGMA", shape[1], "HALFWIDTH", shape[1]),
        _line("XYZ", *sun, "USELDH", int(bool(clock)), "LDH", *(clock or (0, 0, 0))),
        _line("USER SHAPE DATA", len(table)),
        *(_line(*row) for row in table),
        _line("OPTICS LIST COUNT", len(pairs)),
        *("\n".join([f"OPTICAL PAIR\t{name}", *faces]) for name, faces in pairs.items()),
        _line("STAGE LIST COUNT", len(stages)),
        *stages,
    ]
    if trace:
        sampling = "NRAY", 100, "NSUN", 1e6, "CPU", 1, "SEED", -1
        lines += [_line("TRACE", *sampling, "SUNSHAPE", trace[0], "ERRORS", trace[1], "PTFOCUS", 0)]
    return "\n".join(lines) + "\n"


@pytest.fixture(scope="session")
def make(tmp_path_factory):
    """The writers above; `save` puts text or bytes in a file, and `file` a scene."""
    path = tmp_path_factory.mktemp("soltrace") / "scene.stinput"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def file(*stages, **more):
        return save(text(*stages, **more))

    return types.SimpleNamespace(
        face=face, element=element, stage=stage, text=text, save=save, file=file
    )
