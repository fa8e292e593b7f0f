"""The lines and columns of a close. A cell is named by both, as in tariffs/lib/closing.tariff."""

COUNT, SUM = "contracts", "sum_insured"
RESERVE, UNEARNED, ADDITIONAL = "reserve", "unearned_premium", "additional"
INTEREST_RESERVE, BONUSES = "interest_reserve", "bonuses"
PARTS = (RESERVE, UNEARNED, INTEREST_RESERVE, ADDITIONAL, BONUSES)
MEASURES = (COUNT, SUM, *PARTS)
# The parts that pay for a contract's guaranteed benefit when it leaves.
GUARANTEED = (RESERVE, UNEARNED, ADDITIONAL)

EXITS = ("deaths", "lapses", "other_exits", "maturities")
MOVEMENTS = (
    *("new_business", "entries", "premiums", "interest", "risk", "costs", "benefits", "allocations"),
    *("changes", "state_changes", *EXITS, "basis_change", "transfers"),
)
LINES = ("opening", *MOVEMENTS, "rest", "closing")
HELD, PAID, STATE = "held", "paid", "state"


def cell(line: str, measure: str) -> str:
    return f"{line}_{measure}"


# What the library gives as accrued since the last anniversary.
ACCRUED = (
    *(cell(line, part) for line in ("premiums", "costs") for part in (RESERVE, UNEARNED)),
    *(cell(line, RESERVE) for line in ("interest", "risk", "benefits")),
    *(cell("maturities", measure) for measure in (SUM, RESERVE, INTEREST_RESERVE, ADDITIONAL, BONUSES)),
    *("acquisition_charges", "claim_charges", "lapse_charges", "invested"),
)
HOLDINGS = tuple(cell(HELD, measure) for measure in (*MEASURES, STATE))
PAID_BY_EVENTS = cell("changes", PAID)
BROUGHT = tuple(cell("new_business", measure) for measure in (SUM, RESERVE, INTEREST_RESERVE, ADDITIONAL))


def claim(cause: str) -> str:
    """The value that says what leaving by this decrement costs."""
    return f"claim on {cause}"


def exit_line(cause: str) -> str:
    return {"death": "deaths", "lapse": "lapses"}.get(cause, "other_exits")
