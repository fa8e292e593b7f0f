"""Why a value of one contract is the number that it is."""
