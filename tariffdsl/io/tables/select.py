"""A select table: rates by age at entry for each of the first years, and then by attained age."""

import math
import statistics
from dataclasses import dataclass

from tariffdsl.model.table import Table

# Select rates meet the ultimate ones more closely than this, as the logarithm of their ratio.
_WIDEST_JOINT = 0.4
_TYPICAL_AGES = range(35, 66)


@dataclass(frozen=True)
class SelectTable:
    """`years` run by the age at entry, however the file lists them."""

    title: str
    years: tuple[Table, ...]
    ultimate: Table | None

    def has_ultimate_by_entry_age(self) -> bool:
        """Some files list the ultimate rate on the row of the age at entry, and do not say so."""
        as_attained, as_entry = self._joint(len(self.years) - 1), self._joint(-1)
        return as_attained > _WIDEST_JOINT and as_entry < as_attained

    def _joint(self, shift: int) -> float:
        ultimate = self.ultimate
        pairs = ((self.years[-1].get(age), ultimate.get(age + shift)) for age in _TYPICAL_AGES if ultimate)
        gaps = [
            math.log(select / later) for select, later in pairs if select and later and select * later > 0
        ]
        return abs(statistics.median(gaps)) if gaps else 0.0
