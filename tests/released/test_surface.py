"""A program that was written against a release keeps working: names, arguments, flags and keys."""

import json
import math
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))


def promised(release, part):
    entries = json.loads(release.read_text()).items()
    return {name.partition(" ")[2]: x for name, x in entries if name.startswith(f"{part} ")}


@pytest.fixture(scope="module")
def today(record):
    return json.loads(json.dumps(record.surface()))


def broken_calls(old, new):
    """The ways in which a call that fitted the `old` arguments may not fit the `new` ones."""

    def parsed(arguments):
        return {
            x.partition("=")[0].removeprefix("*"): (place, x[0] in "*.", x.partition("=")[2])
            for place, x in enumerate(arguments)
        }

    old, new = parsed(old), parsed(new)
    for name, (place, keyword, default) in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif not keyword and new[name][:2] != (place, False):
            yield f"{name} has moved"
        elif default and new[name][2] != default:
            yield f"{name} has another default"
    for name in new.keys() - old.keys():
        if not new[name][2] and name[0] not in "*.":
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("new", "faults"),
    [
        (["a", "b=1", "*c=2"], []),
        (["a", "b=1", "c=2", "*d=0"], []),
        (["a", "*c=2"], ["b is gone"]),
        (["a", "*b=1", "*c=2"], ["b has moved"]),
        (["a", "b=0", "*c=2"], ["b has another default"]),
        (["a", "b=1", "*c=2", "*d"], ["d is new and required"]),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(new, faults):
    assert list(broken_calls(["a", "b=1", "*c=2"], new)) == faults


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
class TestARelease:
    def test_public_names_take_the_same_calls(self, release, today):
        old, new = promised(release, "python"), today["python"]
        assert len(old) > 100
        assert not old.keys() - new.keys()
        assert not [(name, x) for name in old for x in broken_calls(old[name], new[name])]

    def test_commands_take_the_same_flags(self, release, today):
        for command, flags in promised(release, "commands").items():
            now = today["commands"][command]
            assert {flag: now.get(flag) for flag in flags} == flags, command
            assert not [flag for flag in now.keys() - flags.keys() if now[flag]["required"]]

    def test_case_keys_keep_their_order_which_is_that_of_a_cases_leaves(self, release, today):
        old = promised(release, "keys")
        assert [name for name in today["keys"] if name in old] == list(old)

    def test_case_keys_take_the_same_values(self, release, today):
        def ends(key):
            low, high = key["range"]
            return -math.inf if low is None else low, math.inf if high is None else high

        for name, old in promised(release, "keys").items():
            new = today["keys"][name]
            assert old["kind"] in new["kind"], name  # "number" may become "number or word"
            assert ends(new)[0] <= ends(old)[0] <= ends(old)[1] <= ends(new)[1], name
            assert set(old["words"]) <= set(new["words"]), name
            assert old["default"] in ("required", new["default"]), name
            assert new["above"] <= old["above"], name
            assert new["continuous"] >= old["continuous"], name
