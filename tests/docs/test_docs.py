"""The manual keeps up with the code, and so do the public docstrings."""

import importlib
import inspect
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = "raytrace", "thermal", "datasets", "surrogates", "train", "studies", "reports", "cli"


def test_the_reference_has_the_keys_and_the_docstrings_as_they_are():
    for path, page in runpy.run_path(str(ROOT / "scripts/reference.py"))["PAGES"].items():
        assert path.read_text() == page(), "Run python scripts/reference.py"


def test_links_lead_to_pages_and_the_index_lists_them_all():
    index = (ROOT / "docs/index.md").read_text()
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        for link in re.findall(r"\]\(([\w/.#-]+)\)", page.read_text()):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            assert target.exists(), (page, link)
            heads = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            slugs = [re.sub(r"[^\w -]", "", head.lower()).replace(" ", "-") for head in heads]
            assert anchor in slugs, (page, link)
        listed = f"({page.parent.name}/{page.name})" in index
        assert listed or page.name in ("README.md", "index.md"), page


def test_the_python_page_lists_exactly_the_public_names():
    listed, package = {}, None
    for row in (
        (ROOT / "docs/guides/python.md").read_text().partition("|---|---|---|\n")[2].splitlines()
    ):
        _, first, _, names, _ = row.split("|")
        package = first.strip(" `") or package
        listed.setdefault(package, set()).update(re.findall(r"`(\w+)`", names))
    assert listed.keys() == {"heliograd", *PACKAGES}
    for package, names in listed.items():
        module = package if package == "heliograd" else f"heliograd.{package}"
        assert names == set(importlib.import_module(module).__all__), package


def callables(package):
    """The public functions and classes, and those classes' own public methods."""
    module = importlib.import_module(f"heliograd.{package}")
    for name in module.__all__:
        yield name, (value := getattr(module, name))
        members = vars(value) if inspect.isclass(value) else ()
        for own in (x for x in members if not x.startswith(("_", "tree_"))):
            member = getattr(value, own, None)
            if inspect.isroutine(member):
                yield f"{name}.{own}", member


@pytest.mark.parametrize("package", PACKAGES)
def test_a_public_docstring_explains_each_argument(package):
    unexplained = []
    for name, value in callables(package):
        entries = re.findall(r"^ +([\w, *]+):", inspect.getdoc(value) or "", re.MULTILINE)
        explained = set(re.findall(r"\w+", " ".join(entries))) | {"self"}
        arguments = (x for x in inspect.signature(value).parameters if not x.startswith("_"))
        unexplained += [f"{name}({x})" for x in arguments if x not in explained]
    assert not unexplained


def test_the_files_that_the_manual_names_exist():
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        for file in re.findall(
            r"\b((?:tests|benchmarks|scripts|examples)/[\w/]+\.py)", page.read_text()
        ):
            assert (ROOT / file).is_file(), (page.name, file)
