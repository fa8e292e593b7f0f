ENDOWMENT = """
    premiums
      gross_premium as B   in years 1..n
    benefits
      death      S   in years 1..n
      survival   S   in year n
    solve B on pricing: pv(premiums) = pv(benefits)
    V[m] = pv(benefits - premiums, on pricing, at m)
"""
# The premiums for a sum of 1000 from ages 60, 61 and 62 until 63.
FROM_60, FROM_61, FROM_62 = 563.84 / 2.1808, 672 / 1.64, 800


def test_everything_that_reads_a_replaced_input_follows(small, agree):
    tariff = small(ENDOWMENT + "    later = B with (age = age + 1, n = n - 1)")
    agree(tariff, {"later": FROM_61, "B": FROM_60})


def test_replacements_take_effect_together(small, agree):
    agree(small("gap = n - t\nvalue = gap with (n = t, t = n)"), {"value": -2}, t=1)


def test_an_inner_replacement_sees_the_outer_one(small, agree):
    tariff = small("""
        fee = S / 100
        doubled = fee with (S = 2 * S)
        value = doubled with (S = S + 500)
    """)
    agree(tariff, {"value": 30, "doubled": 20, "fee": 10})


def test_a_replaced_member_follows_into_derived_bases(small, agree):
    tariff = small("""
        basis reserving from pricing
          mortality = 0
        annuity = pv(1 in years 1..n, on reserving)
        value = annuity with (pricing.interest = pricing.interest + 75%)
    """)
    agree(tariff, {"value": 1.75, "annuity": 2.44})


def test_a_replaced_member_follows_even_if_it_reads_its_own_basis(small, agree):
    tariff = small("""
        basis loaded from pricing
          α = 1%
          β = 2 * α
        basis same from loaded
        basis other from loaded
          α = 2%
        rates = same.β[1] + other.β[1] / 10
        value = rates with (loaded.β = 50%)
        inner = rates with (same.α = 10%)
    """)
    agree(tariff, {"rates": 0.024, "value": 0.55, "inner": 0.204})


def test_a_yearly_value_is_replaced_in_every_year(small, agree):
    tariff = small("""
        V[m] = m
        total = sum(k in 0..n: V[k])
        value = total with (V = V + 10 * m)
    """)
    agree(tariff, {"value": 66})


def test_a_solved_premium_can_be_fixed(small, agree):
    agree(small(ENDOWMENT + "    paid_up[m] = V with (B = 0)"), {"paid_up": [563.84, 672, 800, 1000]})


def test_a_replacement_may_read_the_running_year(small, agree):
    tariff = small(ENDOWMENT + "    new[m] = if m < n then (B with (x = x + m, n = n - m)) else 0")
    agree(tariff, {"new": [FROM_60, FROM_61, FROM_62, 0]})


def test_yearly_increases_are_slices_of_the_parent_tariff(small_text, write, load, agree):
    write(small_text(ENDOWMENT), "small.tariff")
    tariff = load("""
        tariff dynamic extends small
        premium[m] = sum(j in 0..min(m, n - 1): (small.B with (age = age + j, n = n - j)))
        reserve[m] = sum(j in 0..min(m, n - 1): (small.V[m - j] with (age = age + j, n = n - j)))
    """)
    total = FROM_60 + FROM_61 + FROM_62
    agree(
        tariff,
        {
            "premium": [FROM_60, FROM_60 + FROM_61, total, total],
            "reserve": [0, 672 - 1.64 * FROM_60, 1600 - FROM_60 - FROM_61, 3000],
        },
    )


def test_a_recursion_may_put_its_last_year_into_a_what_if(small, agree):
    tariff = small(
        ENDOWMENT
        + """
    grown[0] = S
    grown[m] = grown[m - 1] + (B with (S = grown[m - 1]))

    discount_at(rate) = pv(1 at 1 regardless of death, on pricing, at issue) with (pricing.interest = rate)
    fraction[0] = 1
    fraction[m] = discount_at(fraction[m - 1])
    """
    )
    grown = [1000 * (1 + FROM_60 / 1000) ** m for m in range(4)]
    agree(tariff, {"grown": grown, "fraction": [1, 1 / 2, 2 / 3, 3 / 5]})
