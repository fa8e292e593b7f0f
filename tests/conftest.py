import gc
import textwrap
from collections import Counter

import pytest
from support import IS_THOROUGH

import tariffdsl

# As the command does. Compiling makes many small objects, and collecting them takes a fifth of the time.
gc.set_threshold(100_000)


def pytest_collection_modifyitems(items):
    """Of a test that is marked sampled(k), only every k-th case runs, unless the run is thorough."""
    seen, kept = Counter(), []
    for item in items:
        mark = None if IS_THOROUGH else item.get_closest_marker("sampled")
        if not mark or seen[item.function] % mark.args[0] == 0:
            kept.append(item)
        seen[item.function] += 1
    items[:] = kept


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TARIFFDSL_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("TARIFFDSL_DEBUG", "1")
        yield


@pytest.fixture
def write(tmp_path):
    """Writes a dedented text into the test's folder, and returns its path."""

    def write(text, name="sample.tariff"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def load(write):
    """Compiles a tariff from its text."""
    return lambda text, **options: tariffdsl.load(write(text), **options)
