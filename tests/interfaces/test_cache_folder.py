import os
import sys

import pytest
from support import python

from tariffdsl import TariffWarning
from tariffdsl.base.cache_folder import trusted_cache_file, trusted_cache_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has other permissions")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TARIFFDSL_CACHE", str(tmp_path / "above" / "cache"))
    return tmp_path / "above" / "cache"


def test_a_new_cache_is_private_under_any_umask(cache):
    before = os.umask(0)
    try:
        folder = trusted_cache_folder("modules")
    finally:
        os.umask(before)
    assert folder == cache.resolve() / "modules"
    assert [x.stat().st_mode & 0o777 for x in (folder, cache, cache.parent)] == [0o700] * 3


@pytest.mark.parametrize(
    ("place", "mode"), [(".", 0o777), (".", 0o770), (".", 0o1777), ("modules", 0o757), ("..", 0o777)]
)
def test_a_folder_that_others_can_write_to_is_not_used(cache, place, mode):
    assert trusted_cache_folder("modules")
    (cache / place).chmod(mode)
    with pytest.warns(TariffWarning, match="others can write to"):
        assert trusted_cache_folder("modules") is None


def test_an_own_folder_may_lie_in_one_like_tmp(cache):
    assert trusted_cache_folder("modules")
    cache.parent.chmod(0o1777)
    assert trusted_cache_folder("modules")


def test_another_users_folder_is_not_used(monkeypatch):
    assert trusted_cache_folder("modules")
    user = os.geteuid()
    monkeypatch.setattr(os, "geteuid", lambda: user + 1)
    with pytest.warns(TariffWarning, match="others can write to"):
        assert trusted_cache_folder("modules") is None


def test_a_file_that_others_can_write_to_is_dropped():
    path = trusted_cache_file("modules", "a")
    path.write_text("mine")
    path.chmod(0o666)
    assert trusted_cache_file("modules", "a").exists()  # Nobody else can enter its folder.
    path.parent.chmod(0o755)
    assert not trusted_cache_file("modules", "a").exists()


def test_a_run_opens_nothing_in_an_open_cache(cache, write):
    tariff = write("tariff sample\nanswer = 42\n")
    script = f"""if True:
        import sys, tariffdsl
        def watch(event, arguments):
            if event == "open" and {str(cache)!r} in str(arguments[0]):
                print("opened")
        sys.addaudithook(watch)
        print(tariffdsl.load({str(tariff)!r}).answer())"""
    assert "opened" in python("-c", script).stdout
    cache.chmod(0o777)
    assert python("-c", script).stdout == "42.0\n"
