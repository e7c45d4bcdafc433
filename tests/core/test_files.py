import errno

import pytest

from heliograd import InputError
from heliograd._files import replacing


def write_then(path, error):
    with replacing(path) as scratch:
        scratch.write_text("half")
        raise error


@pytest.mark.parametrize(
    ("error", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, ""), InputError)],
)
def test_a_failed_write_keeps_the_old_file_and_leaves_no_scrap(tmp_path, error, seen):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(seen):
        write_then(path, error)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_complete_write_follows_a_link_and_keeps_permissions(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with replacing(link) as scratch:
        scratch.write_text("new")
    assert path.read_text() == "new"
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(("name", "cause"), [(".", "a folder"), ("no/out.csv", "does not exist")])
def test_an_impossible_target_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), replacing(tmp_path / name):
        pass
