import os
import stat

import pytest

from benchbox.support import files


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBOX_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_cache_is_made_for_its_owner_alone_under_any_umask(cache):
    before = os.umask(0)
    try:
        files.write_cached("compiled", "entry", b"code")
    finally:
        os.umask(before)
    modes = [
        stat.S_IMODE(path.stat().st_mode) for path in (cache, cache / "compiled", cache / "compiled/entry")
    ]
    assert modes == [0o700, 0o700, 0o600]
    assert files.read_cached("compiled", "entry") == b"code"
    assert files.cache_warning() is None


@pytest.mark.parametrize("opened", [".", "origins", "origins/key"])
def test_nothing_is_loaded_that_another_user_can_write(cache, tmp_path, opened):
    files.write_note("origins", "key", tmp_path)
    assert files.read_note("origins", "key") == tmp_path
    (cache / opened).chmod(0o777)
    assert files.read_note("origins", "key") is None


def test_a_cache_of_another_owner_is_named_and_left_alone(cache, monkeypatch):
    files.write_cached("compiled", "entry", b"code")
    if os.geteuid() == 0:
        os.chown(cache, 4321, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    files.write_cached("compiled", "other", b"code")
    assert files.read_cached("compiled", "entry") is None
    assert not (cache / "compiled/other").exists()
    assert f"Another user can write to {cache}," in files.cache_warning()


def test_a_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, (tmp_path / "a").exists()))
    )
    with files.atomic(tmp_path / "a") as file:
        file.write(b"1")
    assert synced == [((tmp_path / "a").stat().st_ino, False), (tmp_path.stat().st_ino, True)]
