import zipfile

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from heliograd import HeliogradWarning, InputError
from heliograd.datasets import read_mesh
from heliograd.datasets.geometry import _3mf

SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
POINTS = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]])
FACES = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]  # of a solid with the volume 1
MESH = "<mesh><vertices>{}</vertices><triangles>{}</triangles></mesh>".format(
    "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in POINTS),
    "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in FACES),
)
POT, ITEM = f'<object id="1" name="pot">{MESH}</object>', '<item objectid="1"/>'


def model(objects=POT, items=ITEM, attributes=""):
    return (
        f'<model xmlns="{SCHEMAS}/core/2015/02" xmlns:p="{SCHEMAS}/production/2015/06" '
        f'xmlns:b="{SCHEMAS}/beamlattice/2017/02" {attributes}>'
        f"<resources>{objects}</resources><build>{items}</build></model>"
    )


def group(number, *components, name=""):
    inside = "".join(f"<component {each}/>" for each in components)
    return f'<object id="{number}" name="{name}"><components>{inside}</components></object>'


def package(folder, root, others=()):
    with zipfile.ZipFile(path := folder / "a.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        relationship = f'<Relationship Target="/3D/Root.model" Type="{SCHEMAS}/2013/01/3dmodel"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{relationship}</Relationships>")
        for name, text in {"3D/root.model": root, **dict(others)}.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize(
    ("unit", "metres"), [("", 1e-3), ("micron", 1e-6), ("inch", 0.0254), ("meter", 1)]
)
def test_the_stated_unit_holds(tmp_path, unit, metres):
    (mesh,) = read_mesh(package(tmp_path, model(attributes=unit and f'unit="{unit}"')))
    assert (mesh.name, mesh.faces.tolist()) == ("pot", FACES)
    assert np.array_equal(mesh.vertices, POINTS * metres)


def test_a_given_unit_must_agree(tmp_path):
    path = package(tmp_path, model())
    assert read_mesh(path, "mm", up="y")[0].vertices[3].tolist() == [0, -0.003, 0]
    with pytest.raises(InputError, match=r"a\.3mf: .* in mm, but `unit` is 'm'"):
        read_mesh(path, "m")


MATRICES = st.lists(st.integers(-3, 3), min_size=12, max_size=12)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(MATRICES, MATRICES)
def test_transforms_compose_and_never_turn_a_solid_inside_out(tmp_path_factory, inner, outer):
    a, b = np.reshape([inner, outer], (2, 4, 3))
    assume((volume := abs(np.linalg.det(a[:3] @ b[:3]))) > 0.5)
    first, second = (" ".join(map(str, numbers)) for numbers in (inner, outer))
    objects = POT + group(2, f'objectid="1" transform="{first}"')
    root = model(objects, f'<item objectid="2" transform="{second}"/>', 'unit="meter"')
    (mesh,) = read_mesh(package(tmp_path_factory.getbasetemp(), root))
    assert np.array_equal(mesh.vertices, (POINTS @ a[:3] + a[3]) @ b[:3] + b[3])
    assert np.linalg.det(mesh.vertices[mesh.faces]).sum() / 6 == pytest.approx(volume)


def test_names_pick_objects_with_their_components(tmp_path):
    moved = 'objectid="2" transform="1 0 0 0 1 0 0 0 1 9 0 0"'
    objects = f'{POT}<object id="2">{MESH}</object><object id="4" name="spare">{MESH}</object>'
    objects += group(3, 'objectid="1"', 'objectid="2"', moved, name="stand &amp; olla ñ")
    path = package(tmp_path, model(objects, '<item objectid="3"/>'))
    found = [(mesh.name, len(mesh.faces)) for mesh in read_mesh(path, nodes="stand & olla ñ")]
    assert found == [("pot", 4), ("stand & olla ñ", 8)]
    assert [mesh.name for mesh in read_mesh(path, nodes="pot")] == ["pot"]
    with pytest.raises(InputError, match="no part with faces is named 'spare'"):
        read_mesh(path, nodes="spare")


def project(folder, subtype):
    """Laid out as Bambu Studio does: shapes in parts of their own, and names in the settings."""
    link = 'p:path="/3D/Objects/object%201.model" objectid="{}"'.format
    objects = group(4, link(1)) + group(5, link(2), link(3))
    shapes = "".join(f'<object id="{k}">{MESH}</object>' for k in (1, 2, 3))
    name = '<metadata key="name" value="{}"/>'.format
    config = (
        f'<config><object id="4">{name("pot")}<part id="1">{name("old.stl")}</part></object>'
        f'<object id="5">{name("cooker")}<part id="2" subtype="normal_part">{name("mirror")}</part>'
        f'<part id="3" subtype="{subtype}">{name("lid")}</part></object></config>'
    )
    root = model(objects, '<item objectid="4"/><item objectid="5"/>', 'requiredextensions="p"')
    parts = {"3D/Objects/object 1.model": model(shapes), "Metadata/model_settings.config": config}
    return package(folder, root, parts)


def test_a_slicers_project(tmp_path):
    path = project(tmp_path, "normal_part")
    assert [mesh.name for mesh in read_mesh(path)] == ["pot", "mirror", "lid"]
    assert [mesh.name for mesh in read_mesh(path, nodes="cooker")] == ["mirror", "lid"]
    with pytest.warns(HeliogradWarning, match=r"modifiers .* \(1\)"):
        assert len(read_mesh(project(tmp_path, "modifier_part"))) == 2
    with pytest.raises(InputError, match="negative part"):
        read_mesh(project(tmp_path, "negative_part"))


def doubling(levels):
    groups = (group(k + 1, *[f'objectid="{k}"'] * 2) for k in range(1, levels))
    return model(POT + "".join(groups), f'<item objectid="{levels}"/>')


REFUSED = {
    "DOCTYPE": '<!DOCTYPE model [<!ENTITY a "aa">]>' + model(),
    "200 times its size": model() + " " * 11_000_000,
    "100 deep": model("<a>" * 200 + "</a>" * 200),
    "more objects and components": doubling(60),
    "holds itself": model(group(1, 'objectid="1"')),
    "not valid XML": model()[:-20],
    "not a 3MF model": "<html/>",
    "beamlattice": model(attributes='requiredextensions="b"'),
    "'yard' is none of": model(attributes='unit="yard"'),
    "object 7 is missing": model(items='<item objectid="7"/>'),
    "'3d/b.model' is missing": model(items='<item objectid="1" p:path="/3D/b.model"/>'),
    "two objects": model(POT * 2),
    "instead of 12": model(items='<item objectid="1" transform="1 0 0"/>'),
    "out of range": model().replace('v3="3"', 'v3="-1"'),
    "nan": model().replace('z="3"', 'z="nan"'),
    "not valid 3MF": model().replace('z="3"', ""),
    "no faces": model(items=""),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(tmp_path, cause):
    with pytest.raises(InputError, match=rf"a\.3mf: .*{cause}"):
        read_mesh(package(tmp_path, REFUSED[cause]))


def test_every_instance_counts_toward_the_limits(tmp_path):
    with pytest.raises(InputError, match="32,768 parts"):
        read_mesh(package(tmp_path, doubling(16)))


def test_too_many_faces_stop_the_parser(tmp_path, monkeypatch):
    monkeypatch.setattr(_3mf, "MAX_FACES", 2)
    monkeypatch.setattr("heliograd.datasets.geometry._mesh.MAX_FACES", 2)
    with pytest.raises(InputError, match="3 faces are more than the limit of 2"):
        read_mesh(package(tmp_path, model()))


def test_a_cut_archive_is_refused(tmp_path):
    path = package(tmp_path, model())
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        read_mesh(path)
