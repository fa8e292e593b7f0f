"""generated/ holds what the compiler writes today."""

import pytest
from support import ROOT, command

NAMES = ["commission_none", "endowment", "reference_calculator"]


@pytest.mark.parametrize("name", NAMES)
def test_generated_module_is_current(name, tmp_path):
    assert command("compile", ROOT / "tariffs" / f"{name}.tariff", "--output", tmp_path).status == 0

    is_current = (tmp_path / f"{name}.py").read_bytes() == (ROOT / "generated" / f"{name}.py").read_bytes()
    assert is_current, f"run: tariffdsl compile {' '.join(NAMES)} --output generated"
