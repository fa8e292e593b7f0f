"""Why a sound row is not in force at the valuation. Such rows are counted apart from bad ones."""

ENDED = "the contract has ended before the date"
ENDED_BEFORE_VALUATION = "the contract has ended before the valuation"
NOT_BEGUN = "the contract starts after the date"

# For each reason, the key in a manifest.
STANDINGS = {ENDED: "ended", ENDED_BEFORE_VALUATION: "ended", NOT_BEGUN: "not_begun"}
