"""Draws the states and the transitions between them as SVG."""

import math
from collections.abc import Mapping, Sequence

from markupsafe import Markup

_LETTER, _PADDING, _HEIGHT, _GAP = 7.2, 22, 34, 60
# The two arrows of a move and its return lie this far beside the line between the boxes.
_APART = 6
_HEAD = 9

_Point = tuple[float, float]


def state_diagram(
    states: Mapping[str, str], exits: Mapping[str, str], arrows: Sequence[tuple[str, str]], title: str
) -> Markup:
    """The boxes stand on an ellipse, so that no arrow crosses one. `states` and `exits` have their labels."""
    labels = {**states, **exits}
    width = max(map(len, labels.values())) * _LETTER + _PADDING
    turn = 2 * math.pi / len(labels)
    stretch = max(1, len(labels) / 4) / (2 * math.sin(min(turn, math.pi) / 2))
    across, down = (width + 2 * _GAP) * stretch, (_HEIGHT + _GAP) * stretch
    centres = {
        name: (-across * math.cos((at + 0.5) * turn), -down * math.sin((at + 0.5) * turn))
        for at, name in enumerate(labels)
    }
    parts = [_arrow(centres[a], centres[b], width, (b, a) in arrows, b in exits) for a, b in arrows]
    for at, (name, (x, y)) in enumerate(centres.items()):
        box = '<g class="{}"><rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{}" rx="6"/>'
        kind = "exit" if name in exits else "state" if at else "state first"
        parts.append(Markup(box).format(kind, x - width / 2, y - _HEIGHT / 2, width, _HEIGHT))
        parts.append(Markup('<text x="{:.1f}" y="{:.1f}">{}</text></g>').format(x, y + 4.5, labels[name]))
    xs, ys = zip(*centres.values(), strict=True)
    left, top = min(xs) - width / 2 - 2, min(ys) - _HEIGHT / 2 - 2
    size = max(xs) - min(xs) + width + 4, max(ys) - min(ys) + _HEIGHT + 4
    svg = (
        '<svg class="states" role="img" aria-label="{}" viewBox="{:.1f} {:.1f} {:.1f} {:.1f}" width="{:.0f}">'
    )
    return Markup(svg).format(title, left, top, *size, size[0]) + Markup().join(parts) + Markup("</svg>")


def _arrow(start: _Point, end: _Point, width: float, has_return: bool, is_exit: bool) -> Markup:
    length = math.dist(start, end)
    dx, dy = (end[0] - start[0]) / length, (end[1] - start[1]) / length
    inside = min((width / 2 + 4) / max(abs(dx), 1e-9), (_HEIGHT / 2 + 4 + _APART) / max(abs(dy), 1e-9))

    def point(along: float, aside: float = 0) -> str:
        aside += _APART * has_return
        return f"{start[0] + along * dx + aside * dy:.1f},{start[1] + along * dy - aside * dx:.1f}"

    tip = length - inside
    line = f"{point(inside)} {point(tip - _HEAD)}"
    head = f"{point(tip)} {point(tip - _HEAD, 4)} {point(tip - _HEAD, -4)}"
    arrow = '<g class="{}"><polyline points="{}"/><polygon points="{}"/></g>'
    return Markup(arrow).format("leaving" if is_exit else "moving", line, head)
