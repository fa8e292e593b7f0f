"""Released results that were wrong. This is the only way to depart from recorded/, which is never edited.

Add an entry only with a right value from a hand calculation or an independent source, and name that source in
`because`. A failing test prints the place of each difference in the form that `place` takes.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Correction:
    place: str  # The recording, the command's number and the keys: "tariffs/endowment/2/printed/reserve/0"
    right: object  # A number, or a whole column or object
    because: str


CORRECTIONS: list[Correction] = []
