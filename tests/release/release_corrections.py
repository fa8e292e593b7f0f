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


OF_THE_YEAR = "The premium's split holds for the running year: it is the release's at the last anniversary."
OWED = (
    "A surrender value holds the payments since the anniversary. To the release's figure was added the "
    "unexpired share of the step that they cause, from formulas written by hand and run on the release."
)


def _in_force(tariff, value, rows, because):
    return [Correction(f"tariffs/{tariff}/2/printed/{value}/{row}", x, because) for row, x in rows.items()]


CORRECTIONS: list[Correction] = [
    # From the release's values at 8.75, 9 and 8: 22830.3155 + (23587.8515 / 1.0125 - 20557.7074) / 4
    *_in_force("commission_matched", "minimum_surrender_value", {0: 23515.0495273}, OWED),
    *_in_force("commission_matched", "surrender_value", {0: 23515.0495273}, OWED),
    *_in_force("deferred_annuity", "conversion_value", {0: 68066.6609982, 3: 289268.752641}, OWED),
    *_in_force("deferred_annuity", "cost_premium", {3: 766.723458164}, OF_THE_YEAR),
    *_in_force(
        "deferred_annuity",
        "reduction_reserve",
        {0: 69455.7765288, 2: 81805.2921005, 3: 295172.196573, 4: 285946.726907},
        OWED,
    ),
    *_in_force(
        "deferred_annuity",
        "risk_premium",
        {0: 2.73696637873, 2: -303.575703464, 3: -40.2920908241, 4: -474.225792672},
        OF_THE_YEAR,
    ),
    *_in_force(
        "deferred_annuity",
        "savings_premium",
        {0: 7823.99511324, 2: 303.575703464, 3: 7867.02417045, 4: 474.225792672},
        OF_THE_YEAR,
    ),
    *_in_force(
        "deferred_annuity",
        "surrender_deduction",
        {0: 1389.11553057, 2: 81805.2921005, 3: 5903.44393147, 4: 285946.726907},
        OWED,
    ),
    *_in_force("deferred_annuity", "surrender_value", {0: 68066.6609982, 3: 289268.752641}, OWED),
    *_in_force("endowment_dynamic", "reduction_reserve", {0: 39844.156399}, OWED),
    *_in_force("endowment_dynamic", "risk_premium", {0: 575.538149439}, OF_THE_YEAR),
    *_in_force("endowment_dynamic", "savings_premium", {0: 5603.75788965}, OF_THE_YEAR),
    *_in_force("endowment_dynamic", "surrender_value", {0: 38549.1483083}, OWED),
    *_in_force("endowment_monthly", "risk_premium", {0: 380.796522702}, OF_THE_YEAR),
    *_in_force("endowment_monthly", "savings_premium", {0: 2728.12386962}, OF_THE_YEAR),
    *_in_force(
        "endowment_waiver",
        "reduction_reserve",
        {0: 23324.8795564, 2: 4106.22674548, 3: 23915.5091363, 4: 23150.0620222},
        OWED,
    ),
    *_in_force(
        "endowment_waiver",
        "risk_premium",
        {0: 19.7202379413, 2: 1289.90612176, 3: 332.080982335, 4: 18.8585313958},
        OF_THE_YEAR,
    ),
    *_in_force(
        "endowment_waiver",
        "savings_premium",
        {0: -19.7202379413, 2: 1538.3435017, 3: 3500.01018017, 4: -18.8585313958},
        OF_THE_YEAR,
    ),
    *_in_force(
        "endowment_waiver",
        "surrender_value",
        {0: 23324.8795564, 2: 3992.02649325, 3: 23042.5539647, 4: 23150.0620222},
        OWED,
    ),
    *_in_force("endowment_with_profits", "risk_premium", {0: 16.3719343086}, OF_THE_YEAR),
    *_in_force("endowment_with_profits", "savings_premium", {0: 214.608672962}, OF_THE_YEAR),
    *_in_force("immediate_annuity", "risk_premium", {0: -1832.35155375, 2: -3128.81031485}, OF_THE_YEAR),
    *_in_force("immediate_annuity", "savings_premium", {0: 1832.35155375, 2: 3128.81031485}, OF_THE_YEAR),
    *_in_force("reference_calculator", "surrender_value", {2: 4991.77354436}, OWED),
    *_in_force("surrender_deductions", "surrender_value", {0: 5251.85243003}, OWED),
]
