"""The comparison with the release sees what it should, and the corrections are in order."""

import pytest
from release_comparing import RECORDED, differences, recording, takes_released_calls
from release_corrections import CORRECTIONS, Correction


@pytest.mark.parametrize(
    ("released", "today", "agree"),
    [
        ({"a": [1, 2.5]}, {"a": [1.0, 2.5 + 1e-12], "new": 3}, True),
        ({"a": "*"}, {"a": None}, True),
        ({"order of columns": ["a", "b"]}, {"order of columns": ["a", "new", "b"]}, True),
        ({"order of columns": ["a", "b"]}, {"order of columns": ["b", "a"]}, False),
        ({"a": "*"}, {}, False),
        ([100_000], [100_000.0001], False),
        ([1], [1, 2], False),
        ([0], [""], False),
        ([0], [float("nan")], False),
        ([True], [1], False),
    ],
)
def test_additions_pass_and_changes_do_not(released, today, agree):
    assert (not list(differences(released, today, ""))) is agree


@pytest.mark.parametrize(
    ("today", "verdict"),
    [
        ("at= *age *term= *new=", True),
        ("at= *age= *term=", True),
        ("at= *age *term", False),
        ("at= *age *term= *new", False),
        ("at= *age", False),
        ("*at= *age *term=", False),
    ],
)
def test_parameters_may_only_be_added(today, verdict):
    assert takes_released_calls("at= *age *term=", today) is verdict


def test_a_correction_replaces_one_result_and_must_change_it():
    place = "manual/commands/1/printed/B/0"
    assert recording("manual/commands", [Correction(place, 1, "")])["1"]["printed"]["B"] == [1]
    with pytest.raises(AssertionError, match="corrects nothing"):
        recording("manual/commands", [Correction("manual/commands/1/status", 0, "")])


def test_each_correction_names_a_recording_and_a_reason():
    names = [
        f"{path.relative_to(RECORDED).with_suffix('').as_posix()}/" for path in RECORDED.glob("*/*.json")
    ]
    assert [c.place for c in CORRECTIONS if not (c.because and c.place.startswith(tuple(names)))] == []
