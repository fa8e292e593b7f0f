"""Every released command, flag, library and name is still there."""

import release_surface
from release_comparing import recording, takes_released_calls
from release_surface import reachable_names

import tariffdsl
from tariffdsl.frontend.builtins import BUILTINS

RELEASED = recording("surface")


def test_commands_keep_their_flags_and_require_nothing_new():
    today = release_surface.commands()
    for name, released in RELEASED["commands"].items():
        assert set(released["flags"]) <= set(today[name]["flags"]), name
        assert len(today[name]["required"]) <= len(released["required"]), name
        assert {word for word in today[name]["required"] if word[0] == "-"} <= set(released["required"]), name


def test_libraries_and_bundled_tariffs_keep_their_public_names():
    released, today = RELEASED["bundled files"], release_surface.bundled_files()
    assert released.keys() - today.keys() == set()
    lost = {name: reachable_names(released, name) - reachable_names(today, name) for name in released}
    assert {name: names for name, names in lost.items() if names} == {}


def test_built_in_functions_stay():
    assert set(RELEASED["built-in functions"]) <= set(BUILTINS)


def test_the_package_keeps_its_exports():
    exported = {name for name in tariffdsl.__all__ if hasattr(tariffdsl, name)}
    assert set(RELEASED["exports"]) <= exported
    assert takes_released_calls(RELEASED["parameters of load"], release_surface.parameters(tariffdsl.load))
    assert isinstance(tariffdsl.load("commission_none"), tariffdsl.Tariff)
    assert issubclass(tariffdsl.ContractError, ValueError)
