"""Solves a non-linear equation for many contracts at once."""

from collections.abc import Callable

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import Real, fail, require, where, with_faults_of

_SEARCH_GROWTH = 1.5
_MOST_REFINEMENTS = 240
# A dip shallower than this is noise or a plateau. The steps narrow a deeper one to a millionth of its width.
DIP_DEPTH = 0.9
DIP_STEPS = 30
GOLDEN_SHARE = 0.381966
_AMBIGUOUS = "%s has several solutions that are equally near 0; give it a range"
_UNSOLVED = "%s has no solution in its range; check the equation and the inputs"
_EMPTY_RANGE = "the range of %s is empty; widen it"
_JUMP = (
    "%s has no solution: its equation jumps over 0 at {}; "
    "move any rounding out of it, or give a range without the jump"
)


class _Bracket:
    """Walks away from the start until the residual changes its sign between `near` and `far`."""

    def __init__(self, start: Real, residual: Real) -> None:
        self.near, self.near_residual = start, residual
        self.far, self.far_residual = start, residual
        self.found: Real = np.zeros(np.shape(residual), dtype=bool)

    def advance(self, trial: Real, function: Callable[[Real], Real], searching: Real) -> None:
        residual, before, at_before = function(trial), self.near, self.near_residual
        moves = searching & ~np.isnan(residual)
        self.near = np.where(moves, self.far, self.near)
        self.near_residual = np.where(moves, self.far_residual, self.near_residual)
        self.far = np.where(moves, trial, self.far)
        self.far_residual = np.where(moves, residual, self.far_residual)
        self.found = self.found | (moves & (np.sign(self.near_residual) * np.sign(residual) <= 0))
        middle, sides = np.abs(self.near_residual), (np.abs(at_before), np.abs(residual))
        dips = moves & ~self.found & (middle < sides[0]) & (middle <= sides[1])
        if (dips := dips & (middle < DIP_DEPTH * np.maximum(*sides))).any():
            self._descend(function, before, at_before, dips)

    def _descend(self, function: Callable[[Real], Real], before: Real, at_before: Real, dips: Real) -> None:
        """A dip around `near` may hide a pair of roots. Golden sections look for the other sign in it."""
        sign, one_end, other_end = np.sign(at_before), before, self.far
        best, at_best = self.near, self.near_residual
        for _ in range(DIP_STEPS):
            swap = np.abs(one_end - best) > np.abs(other_end - best)
            narrow, wide = np.where(swap, other_end, one_end), np.where(swap, one_end, other_end)
            trial = best + GOLDEN_SHARE * (wide - best)
            at_trial = function(trial)
            better = dips & (sign * at_trial < sign * at_best)
            one_end, other_end = np.where(better, best, narrow), np.where(better, wide, trial)
            best, at_best = np.where(better, trial, best), np.where(better, at_trial, at_best)
            if not (dips := dips & (sign * at_best > 0)).any():
                break
        crossed = (best != self.near) & ~self.found & (sign * at_best <= 0)
        self.near = np.where(crossed, before, self.near)
        self.near_residual = np.where(crossed, at_before, self.near_residual)
        self.far = np.where(crossed, best, self.far)
        self.far_residual = np.where(crossed, at_best, self.far_residual)
        self.found = self.found | crossed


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
            side.advance(trial, residual, active)
        distance, previous = distance * _SEARCH_GROWTH, distance
    # One pass serves both sides, unless a contract has a root on each.
    below = above = _refine(residual, up, down, up.found | down.found, step, subject)
    if (on_both_sides := up.found & down.found).any():
        below = _refine(residual, down, up, on_both_sides, step, subject)
    nearer = with_faults_of(where(start - below < above - start, below, above), below, above)
    root = where(on_both_sides, nearer, above)
    tie = on_both_sides & (np.abs(start - below - (above - start)) <= 1e-9 * np.abs(above - below))
    ambiguous = _AMBIGUOUS % subject
    root = require(root, ~tie, ambiguous)
    unsolved = fail(_UNSOLVED % subject)
    never_defined = np.isnan(up.far_residual) & np.isnan(down.far_residual)
    root = where(down.found | up.found, root, where(never_defined, at_start, unsolved))
    if starts_on_root:
        root = where(at_start == 0, require(start, (aside != 0) | (low == high), ambiguous), root)
    return with_faults_of(require(root, low <= high, _EMPTY_RANGE % subject), low, high)


def _refine(
    residual: Callable[[Real], Real],
    first: _Bracket,
    second: _Bracket,
    wanted: Real,
    step: float,
    subject: str,
) -> Real:
    """Narrows the first bracket, or the second where that was not found, by Chandrupatla's method.

    A residual of 0 counts as the far side, so a whole range of solutions gives its nearest end.
    """
    kept, at_kept, latest, at_latest = (
        np.where(first.found, getattr(first, part), getattr(second, part))
        for part in ("near", "near_residual", "far", "far_residual")
    )
    tolerated = 1e-10 * np.maximum(np.abs(at_kept), np.abs(at_latest)) + 1e-7 * step
    near_sign, share = np.sign(at_kept), at_latest / (at_latest - at_kept)
    for count in range(_MOST_REFINEMENTS):
        # The share of the bracket that is too narrow to matter. Each trial keeps that far from its ends.
        margin = (1e-14 * np.abs(latest) + 1e-13 * step) / np.abs(kept - latest)
        open_ = wanted & (margin < 0.5) & ~np.isnan(at_latest)
        if not open_.any():
            break
        # If interpolation is slow, every fourth step halves, so a bracket always closes.
        share = 0.5 if count > 8 and count % 4 == 3 else np.fmin(np.fmax(share, margin), 1 - margin)
        trial = np.where(open_, latest + (kept - latest) * share, latest)
        at_trial = residual(trial)
        crossed = open_ & ((np.sign(at_trial) == near_sign) != (np.sign(at_latest) == near_sign))
        dropped, at_dropped = np.where(crossed, kept, latest), np.where(crossed, at_kept, at_latest)
        kept, at_kept = np.where(crossed, latest, kept), np.where(crossed, at_latest, at_kept)
        latest, at_latest = trial, at_trial
        share = _next_share((latest - kept) / (dropped - kept), at_latest, at_kept, at_dropped)
    root = np.where(np.abs(at_kept) < np.abs(at_latest), kept, latest)
    miss = np.minimum(np.abs(at_kept), np.abs(at_latest))
    return with_faults_of(require(root, miss <= tolerated, _JUMP % subject, root), at_latest)


def _next_share(position: Real, latest: Real, kept: Real, dropped: Real) -> Real:
    """Inverse quadratic interpolation of three residuals where it is monotone, and otherwise a half."""
    rise = (latest - kept) / (dropped - kept)
    is_monotone = (rise * rise < position) & ((1 - rise) * (1 - rise) < 1 - position)
    weights = dropped / (latest - kept) + (1 - 1 / position) * kept / (dropped - latest)
    return np.where(is_monotone, latest / (dropped - kept) * weights, 0.5)
