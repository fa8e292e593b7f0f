"""A disability model followed forward in plain Python, for expected values."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

ACTIVE, DISABLED = "active", "disabled"


@dataclass(frozen=True)
class Model:
    """The rates take the year and the duration at its start. Death comes first, and only actives lapse."""

    reactivation: Any
    incidence: Any = lambda year, _: 0.02 + 0.01 * year
    mortality: Any = lambda year, _: 0.01 * year
    disabled_mortality: Any = lambda year, _: 0.05 + 0.01 * year
    lapse: float = 0.0
    interest: float = 0.03

    def ways(self, state, year, duration):
        """The chance of each end of the year."""
        if state == ACTIVE:
            death, lapse, other, rate = self.mortality(year, duration), self.lapse, DISABLED, self.incidence
        else:
            death, lapse, other, rate = self.disabled_mortality(year, duration), 0, ACTIVE, self.reactivation
        left, moving = (1 - death) * (1 - lapse), rate(year, duration)
        return {
            "death": death,
            "lapse": (1 - death) * lapse,
            other: left * moving,
            state: left * (1 - moving),
        }

    def chances(self, end, at=0, state=ACTIVE, duration=0):
        """For each anniversary from `at` to `end`, the chance of each state and duration."""
        found = {at: {(state, duration): 1.0}}
        for year in range(at + 1, end + 1):
            found[year] = after = defaultdict(float)
            for (source, years), chance in found[year - 1].items():
                for target, share in self.ways(source, year, years).items():
                    if target in (ACTIVE, DISABLED):
                        after[target, years + 1 if target == source else 0] += chance * share
        return found

    def payments(self, n, while_in, on_leaving, *start):
        """By anniversary. The first amount is paid in advance, and the second at the end of the year."""
        paid = defaultdict(float)
        for k, chances in self.chances(n, *start).items():
            for (state, duration), chance in chances.items() if k < n else ():
                paid[k] += chance * while_in(state, k + 1, duration)
                for end, share in self.ways(state, k + 1, duration).items():
                    paid[k + 1] += chance * share * (end != state and on_leaving(state, end, duration))
        return paid

    def value(self, n, while_in, on_leaving, at=0, *start):
        paid = self.payments(n, while_in, on_leaving, at, *start)
        return sum(amount / (1 + self.interest) ** (k - at) for k, amount in paid.items())
