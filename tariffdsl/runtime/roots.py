"""Solves a non-linear equation for many contracts at once."""

from collections.abc import Callable

import numpy as np

from tariffdsl.runtime.faults import Real, fail, require, where, with_faults_of

_SEARCH_GROWTH = 1.5
_MOST_REFINEMENTS = 240


class _Bracket:
    """Walks away from the start until the residual changes its sign between `near` and `far`."""

    def __init__(self, start: Real, residual: Real) -> None:
        self.near, self.near_residual = start, residual
        self.far, self.far_residual = start, residual
        self.found: Real = np.zeros(np.shape(residual), dtype=bool)

    def advance(self, trial: Real, residual: Real, searching: Real) -> None:
        moves = searching & ~np.isnan(residual)
        self.near = np.where(moves, self.far, self.near)
        self.near_residual = np.where(moves, self.far_residual, self.near_residual)
        self.far = np.where(moves, trial, self.far)
        self.far_residual = np.where(moves, residual, self.far_residual)
        self.found = self.found | (moves & (np.sign(self.near_residual) * np.sign(residual) <= 0))


def find_root(residual: Callable[[Real], Real], low: Real, high: Real, step: float, subject: str) -> Real:
    """The root in low..high that is nearest to 0. The search widens from there in both directions."""
    start = np.minimum(np.maximum(0.0, low), high)
    at_start = residual(start)
    down, up = _Bracket(start, at_start), _Bracket(start, at_start)
    if starts_on_root := np.any(at_start == 0):
        aside = residual(
            np.where(start < high, np.minimum(start + step, high), np.maximum(start - step, low))
        )
    distance, previous = step, 0.0
    while (searching := ~(down.found | up.found | (at_start == 0))).any():
        sides = [(up, 1, start + previous < high), (down, -1, start - previous > low)]
        sides = [(side, sign, searching & room) for side, sign, room in sides if (searching & room).any()]
        if not sides:
            break
        for side, sign, active in sides:
            trial = np.minimum(np.maximum(start + sign * distance, low), high)
            side.advance(trial, residual(trial), active)
        distance, previous = distance * _SEARCH_GROWTH, distance
    below, above = (_refine(residual, side, step, subject) for side in (down, up))
    nearer = with_faults_of(where(start - below < above - start, below, above), below, above)
    root = where(down.found, where(up.found, nearer, below), above)
    tie = down.found & up.found & (np.abs(start - below - (above - start)) <= 1e-9 * np.abs(above - below))
    ambiguous = f"{subject} has several solutions that are equally near 0; give it a range"
    root = require(root, ~tie, ambiguous)
    unsolved = fail(f"{subject} has no solution in its range; check the equation and the inputs")
    never_defined = np.isnan(up.far_residual) & np.isnan(down.far_residual)
    root = where(down.found | up.found, root, where(never_defined, at_start, unsolved))
    if starts_on_root:
        root = where(at_start == 0, require(start, (aside != 0) | (low == high), ambiguous), root)
    return with_faults_of(require(root, low <= high, f"the range of {subject} is empty; widen it"), low, high)


def _refine(residual: Callable[[Real], Real], bracket: _Bracket, step: float, subject: str) -> Real:
    """Regula falsi in the Illinois variant. Every fourth step halves, so a bracket always closes.

    A residual of 0 counts as the far side, so a whole range of solutions gives its nearest end.
    """
    near, at_near, far, at_far = bracket.near, bracket.near_residual, bracket.far, bracket.far_residual
    tolerated = 1e-10 * np.maximum(np.abs(at_near), np.abs(at_far)) + 1e-7 * step
    near_weight, far_weight, near_moved_last = at_near, at_far, np.False_
    for count in range(_MOST_REFINEMENTS):
        # The share of the bracket that is too narrow to matter. Each trial keeps that far from its ends.
        margin = (1e-14 * np.abs(far) + 1e-16 * step) / np.abs(far - near)
        open_ = bracket.found & (margin < 0.5) & ~np.isnan(at_far)
        if not open_.any():
            break
        share = 0.5 if count % 4 == 3 else near_weight / (near_weight - far_weight)
        trial = np.where(open_, near + (far - near) * np.fmin(np.fmax(share, margin), 1 - margin), far)
        at_trial = residual(trial)
        near_moves = open_ & (np.sign(at_trial) == np.sign(at_near))
        far_moves = open_ & ~near_moves
        damping = np.where(near_moves == near_moved_last, 0.5, 1.0)
        near, at_near = np.where(near_moves, trial, near), np.where(near_moves, at_trial, at_near)
        far, at_far = np.where(far_moves, trial, far), np.where(far_moves, at_trial, at_far)
        near_weight = np.where(near_moves, at_trial, near_weight * damping)
        far_weight = np.where(far_moves, at_trial, far_weight * damping)
        near_moved_last = near_moves
    root, miss = np.where(np.abs(at_near) < np.abs(at_far), near, far), np.minimum(abs(at_near), abs(at_far))
    jump = (
        f"{subject} has no solution: its equation jumps over 0 at {{}}; "
        "move any rounding out of it, or give a range without the jump"
    )
    return with_faults_of(require(root, miss <= tolerated, jump, root), at_far)
