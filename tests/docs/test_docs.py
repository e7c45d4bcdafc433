"""The manual keeps up with the code, and the layout keeps to the manual."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "core": "",
    "raytrace": "",
    "thermal": "",
    "datasets": "",
    "surrogates": "raytrace thermal datasets",
    "train": "datasets surrogates",
    "studies": "raytrace thermal datasets surrogates train",
}


def test_the_case_file_page_lists_the_keys_as_they_are():
    tables = runpy.run_path(str(Path(__file__).with_name("key_tables.py")))
    assert tables["PAGE"].read_text() == tables["page"]()


def test_links_lead_to_pages_and_the_readme_lists_them_all():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r"\]\(([\w/.-]+)\)", page.read_text()):
            assert (page.parent / link).exists(), (page, link)
        assert page.name == "README.md" or f"(docs/{page.name})" in (ROOT / "README.md").read_text()


def test_the_python_examples_run(capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/usage.md").read_text(), re.DOTALL)
    for block in blocks:
        exec(block, {})
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) >= len(blocks) > 0
    assert "nan" not in printed


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    text = "".join(path.read_text() for path in (ROOT / folder).rglob("*.py"))
    imported = set(re.findall(r"from heliograd(?:\.| import )(\w+)", text)) & {*MAY_IMPORT, "cli"}
    assert imported <= {folder, *MAY_IMPORT[folder].split()}
