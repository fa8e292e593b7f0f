import pytest
from surplus_samples import ANNUITY, COMMON, COVER, DECLARATION, stacked

import tariffdsl

COVER_USES = "accumulation bonus_sum shortened_term premium_reduction cash death_bonus premium_offset"
ANNUITY_USES = "annuity_increase level_bonus_annuity falling_bonus_annuity"


def _with_uses(folder, product, uses):
    libraries = ", ".join(f"surplus.{use}" for use in uses.split())
    return tariffdsl.load(stacked(folder, product.format(libraries=libraries), COMMON, DECLARATION))


@pytest.fixture
def build(tmp_path):
    """Compiles a tariff from texts, each a variant of the one before."""
    return lambda *layers: tariffdsl.load(stacked(tmp_path, *layers))


@pytest.fixture(scope="session")
def cover_tariff(tmp_path_factory):
    return _with_uses(tmp_path_factory.mktemp("cover"), COVER, COVER_USES)


@pytest.fixture(scope="session")
def annuity_tariff(tmp_path_factory):
    return _with_uses(tmp_path_factory.mktemp("annuity"), ANNUITY, ANNUITY_USES)
