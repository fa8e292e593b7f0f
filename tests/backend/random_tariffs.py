"""Writes random tariffs.

Two evaluations differ by rounding noise, which a condition, a floor or a divisor near 0 would blow up. So
those take whole numbers, which are exact, or a threshold that no formula hits.
"""

from dataclasses import dataclass, replace

# Short enough for contracts to run off its end, and with q = 1 before that end.
TABLE = "age,male,female\n" + "".join(
    f"{age},{1 if age == 9 else (age + 1) / 100},{(age % 4 + 1) / 50}\n" for age in range(12)
)

INPUTS = """\
contract
  sex : male | female
  age as x : years from 0
  term as n : years from 1
  premium_term as t : years in 1..n
  sum_insured as S : money from 1
  f : number in 0..2
  k : integer in 1 | 2 | 4
  generation : integer
  start : date
"""
_CONTRACT = f"""\
tariff random
{INPUTS}decrement illness
table q = by_sex(table("rates.csv", "male"), table("rates.csv", "female"))
blend(a, b[m]) = a + b[1] / 2
"""


@dataclass(frozen=True)
class Scope:
    """What a formula may read: running indices, values per contract, and yearly values."""

    indices: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    sequences: tuple[str, ...] = ()
    may_value_flows: bool = True

    def running(self, index):
        return replace(self, indices=(*self.indices, index))


class TariffWriter:
    def __init__(self, random):
        self.random = random

    def pick(self, *options):
        """One of the options. A function is called only if it is the one."""
        option = self.random.choice(options)
        return option() if callable(option) else option

    def whole(self, scope, depth=1):
        leaves = ("1", "2", "3", "n", "t", "x", "k", *scope.indices * 3)
        if depth <= 0:
            return self.pick(*leaves)
        a, b = self.whole(scope, depth - 1), self.whole(scope, depth - 1)
        return self.pick(
            a,
            f"({a} + {b})",
            f"({a} - {b})",
            f"min({a}, {b})",
            f"max({a}, {b})",
            f"floor({a} / 2)",
            f"ceil({a} / (n - t))",
            lambda: f"(if {self.condition(scope, 0)} then {a} else {b})",
        )

    def year(self, scope):
        return self.pick("0", "1", "n", "t", *scope.indices * 4, lambda: self.whole(scope))

    def condition(self, scope, depth):
        if depth <= 0:
            sign = self.pick("<", "<=", "=", "<>", ">", ">=")
            return self.pick(f"{self.whole(scope, 0)} {sign} {self.whole(scope, 0)}", "sex = male", "f > 1")
        return self.pick(
            lambda: self.condition(scope, 0),
            lambda: f"{self.whole(scope)} <= {self.whole(scope)}",
            lambda: f"{self.number(scope, depth - 1)} > 0.73190457",
            lambda: f"not ({self.condition(scope, depth - 1)})",
            lambda: f"({self.condition(scope, depth)} {self.pick('and', 'or')} {self.condition(scope, 0)})",
            lambda: f"({self.condition(scope, 0)} {self.pick('and', 'or')} {self.condition(scope, depth)})",
            lambda: self.over(self.pick("all", "any"), scope, lambda inner: self.condition(inner, depth - 1)),
        )

    def over(self, operation, scope, term):
        index = self.pick(f"j{len(scope.indices)}", "m")
        first, last = self.pick("1", "0", lambda: self.whole(scope)), self.pick("n", self.whole(scope))
        return f"{operation}({index} in {first}..{last}: {term(scope.running(index))})"

    def leaf(self, scope):
        reads = [lambda name=name: f"{name}[{self.year(scope)}]" for name in scope.sequences]
        return self.pick(
            "f",
            "0.5",
            lambda: f"({self.whole(scope, 0)} / 4)",
            lambda: f"(1 - {self.pick('q', 'pricing.interest', 'other.lapse')}[{self.year(scope)} + 1])",
            *scope.values,
            *reads,
        )

    def number(self, scope, depth):
        if depth <= 0:
            return self.leaf(scope)

        def part(scope=scope):
            return self.number(scope, depth - 1)

        def exact():
            return self.whole(scope)

        valuations = [lambda: self.valuation(scope, depth)] * 5 if scope.may_value_flows else []
        return self.pick(
            part,
            lambda: f"({part()} {self.pick('+', '-', '*')} {part()})",
            lambda: f"({part()} {self.pick('+', '-', '*')} {part()})",
            lambda: f"({part()} / {self.pick(exact, lambda: f'(1 + abs({part()}))')})",
            lambda: f"(-{part()})",
            lambda: f"{self.pick('min', 'max')}({part()}, {part()})",
            lambda: f"(if {self.condition(scope, depth - 1)} then {part()} else {part()})",
            lambda: f"round({part()}, {self.pick(0, 1, 2)})",
            lambda: f"{self.pick('floor', 'ceil', 'arctan', 'abs')}({part()})",
            lambda: f"{self.pick('sqrt', 'log', 'exp')}({exact()} / 8)",
            lambda: f"(({exact()} / 8) ^ {self.pick('0', '2', '-1', '0.5')})",
            lambda: f"lookup({exact()}, 1: {part()}, 2: 0.25{self.pick('', ', else: 1.5')})",
            lambda: f"steps({exact()}, 0: 0.25, 3: {part()})",
            lambda: f"interpolate({part()}, 0: 0.25, 1: 1, 3: f)",
            lambda: self.over(self.pick("sum", "sum", "min", "max"), scope, part),
            lambda: self.over("product", scope, lambda inner: f"arctan({part(inner)})"),
            lambda: f"({part()} with ({self.replacement(scope)}))",
            lambda: f"blend({part()}, {part(scope.running('m'))})",
            *valuations,
        )

    def replacement(self, scope):
        return self.pick(
            "sex = female",
            "pricing.interest = 3%",
            "pricing.mortality = 2%",
            lambda: f"f = {self.leaf(scope)}",
            lambda: f"{self.pick('x', 't')} = {self.whole(scope)}",
        )

    def window(self, scope):
        return self.pick(
            "in years 1..n",
            "in years 1..t",
            "in years t + 1..n",
            "in years 2..4",
            "in year n",
            lambda: f"in years {self.whole(scope)}..{self.whole(scope)}",
        )

    def timing(self, scope):
        window = self.window(scope)
        return self.pick(
            f"{window} in advance",
            f"{window} in arrears",
            f"on {self.pick('death', 'death', 'lapse', 'illness', 'survival')} {window}",
            f"{window} in advance regardless of death{self.pick('', ' from t', ' and lapse')}",
            f"in years t + {self.pick(1, 1, 2)}..t + k in {self.pick('advance', 'arrears')}"
            " regardless of death from t",
            f"at {self.pick('issue', 'n', 't', '2')}",
        )

    def valuation(self, scope, depth):
        turn = self.whole(scope)
        turning = (
            f"{self.pick('min', 'max')}(m, {turn})",
            f"(if m {self.pick('<', '>')} {turn} then 2 else m)",
        )
        amount = self.pick("1", lambda: self.number(scope.running("m"), depth - 1), self.pick(*turning))
        flow = f"({amount} {self.timing(scope)})"
        where = f"on {self.pick('pricing', 'other')}, at {self.year(scope)}"
        others = f"due({flow}, {where})", f"due_on(death, {flow}, {where})", f"(pv(costs, {where}) / S)"
        return self.pick(*[f"pv({flow}, {where})"] * 7, *others)

    def bases(self):
        interest = ("2%", "0%", "-1%", "if m <= 2 then 1% else 4%", "1% + 0.5% * (m / 2)", "f * 2%")
        interest += ("steps(start, 2000-01-01: 3%, 2015-01-01: 1%)",)
        mortality = ("q", "q", "scaled(q, 150%)", "shifted(q, 1)", "closed(q)", "unisex(q, 40%)", "1%")
        # A third key is too many for tables by first and last year, and leads to commutation columns.
        mortality += ("scaled(q, 1 - generation / 50)", "closed(scaled(q, 1.01 ^ (m - generation)))") * 2
        mortality += ("shifted(q, year_of(start) - 2014)",)
        return [
            "basis pricing",
            f"  interest = {self.pick(*interest)}",
            f"  mortality = {self.pick(*mortality)}",
            *self.pick([], ["  lapse = 3%"], ["  illness = 1% * (m / 2)"]),
            "basis other from pricing",
            f"  interest = {self.pick(*interest, 'if m <= valued_at + 2 then 0.5% else pricing.interest')}",
            f"  lapse = {self.pick('5%', 'if m < t then 8% else 1%', 'steps(m, 1: 10%, 3: 2%)')}",
        ]

    def spectrum(self):
        scope = Scope(("m",), may_value_flows=False)
        return self.pick("1", "(m / n)", "1.05 ^ m", lambda: f"(0.1 + abs(arctan({self.number(scope, 1)})))")

    def equivalence(self):
        """Flows, and the equation for their premium B. `imbalance` is what it leaves over."""
        refunds = (
            "min(m, t) * B",
            "sum(j in 1..min(m, t): B * 1.01 ^ j) / 2",
            "max(S / 4, B)",
            "fund[m] / 2",
        )
        benefits = [
            lambda: f"S * {self.spectrum()} {self.timing(Scope())}",
            lambda: f"{self.pick(*refunds)} on {self.pick('death', 'lapse')} in years 1..n",
        ]
        costs = ("2% * t * B at issue", "3% * B in years 1..t", "min(5% * B, 10 €) in years 1..t")
        return [
            "premiums",
            f"  premium {self.pick('B', 'B', 'B * 1.03 ^ (m - 1)', 'B * (1 + m / n)')} in years 1..t",
            "benefits",
            "  survival S in year n",
            *(f"  benefit{at} {self.pick(*benefits)}" for at in range(self.pick(0, 1, 2, 3))),
            "costs",
            f"  admin 1‰ * S {self.window(Scope())}",
            *(f"  cost{at} {self.pick(*costs)}" for at in range(self.pick(0, 1, 2))),
            "fund[0] = 0 €",
            "fund[m] = (fund[m - 1] + due(premiums, on pricing, at m - 1)) * 1.01",
            "solve B on pricing: pv(premiums) = pv(benefits) + pv(costs)",
            "imbalance = pv(premiums - benefits - costs, on pricing) / S",
            f"reserve[m] = pv(benefits + costs - premiums, on {self.pick('pricing', 'other')}, at m) / S",
        ]

    def sequence(self, name, scope):
        yearly = scope.running("m")
        start, step = self.number(scope, 1), self.number(yearly, 1)
        return self.pick(
            lambda: [f"{name}[m] = {self.number(yearly, 3)}"],
            lambda: [f"{name}[m in {self.pick('1..n', '0..t', '2..n + 1')}] = {self.number(yearly, 2)}"],
            [f"{name}[0] = {start}", f"{name}[m] = {name}[m - 1] * 0.9 + {step}"],
            [f"{name}[m] = if m < 2 then {start} else {name}[m - 2] - {name}[floor(m / 2) - 1] * {step}"],
            [f"{name}[n] = {start}", f"{name}[m] = max({name}[m + 1] / 1.1, {step})"],
            [f"{name}[m] = {step} + sum(i in 0..m - 1: {name}[i]) / 8"],
            lambda: [
                f"{name}[m] = {step} + pv(({name}[m] / 8 {self.pick('on death ', '')}"
                f"in years 1..n), on other, at m)"
            ],
            [
                f"{name}[0] = {start}",
                f"{name}[m] = {name}_twin[m - 1] / 2 + {step}",
                f"{name}_twin[m] = if m > t then {name}[m] - 1 else arctan({name}[m])",
            ],
        )

    def money(self, names, depth):
        """A yearly amount. Most are proportional to S, and the others come close to it."""
        if depth <= 0:
            return self.pick("S", "B", "fund", "(S * reserve)", "(B + fee - 5 €)", *names * 2)

        def part():
            return self.money(names, depth - 1)

        refusal = 'error("only {}", B)'
        return self.pick(
            lambda: f"({part()} {self.pick('+', '-')} {part()})",
            lambda: f"({self.number(Scope(('m',), may_value_flows=False), 0)} * {part()})",
            lambda: f"{self.pick('min', 'max')}({part()}, {self.pick(part, '0 €', '0 €', '100 €')})",
            lambda: (
                f"(if {part()} > {self.pick('0.73190457 * S', '0.73190457 * S', '73.190457 €')}"
                f" then {part()} else {self.pick(part, '0 €', refusal)})"
            ),
            lambda: f"({part()} + {self.pick('0 * ', '0 * ', '')}({part()} + fee))",
            lambda: f"({part()} * ({part()} / {self.pick('S', 'B', '(S + fee)')}))",
            lambda: f"pv(({part()} {self.timing(Scope())}), on pricing, at m)",
            lambda: f"sum(m in 0..t: {part()})",
            lambda: f"({part()} with (S = {self.pick('2 * S', '500 €', 'S + fee')}))",
        )

    def accounts(self):
        lines, names = ["fee = 5 €"], ()
        for name in ("account0", "account1"):
            if self.pick(True, False):
                lines += [f"{name}[m] = {self.money(names, 2)}"]
            else:
                lines += [f"{name}[0] = {self.pick('0 €', '0 €', 'fee', 'B')}"]
                lines += [f"{name}[m] = {name}[m - 1] * 1.02 + {self.money(names, 1)}"]
            names += (name,)
        return lines

    def equation(self, name, scope):
        target = f"arctan({self.number(scope, 1)})"
        return self.pick(
            [f"solve number {name}: {name} * (n - t) = {target}"],
            [f"solve number {name}: {name} ^ 3 + {name} = {target} + 0.0123"],
            [
                f"solve rate {name}_rate: (pv((1 at n), on pricing) with (pricing.interest = {name}_rate))"
                f" = 0.6 + {target} / 4",
                f"{name} = 1 + {name}_rate",
            ],
            [
                f"solve number {name}, number {name}_b:"
                f" {name} + k * {name}_b = 1 and {name} + {name}_b = {target}"
            ],
        )

    def tariff(self):
        lines = [_CONTRACT, *self.bases(), *self.equivalence(), "rate_of_premium = B / S", *self.accounts()]
        scope = Scope(values=("rate_of_premium",), sequences=("reserve",))
        for position in range(self.pick(2, 3, 4)):
            name, kind = f"v{position}", self.pick("value", "sequence", "sequence", "equation")
            if kind == "sequence":
                lines += self.sequence(name, scope)
                scope = replace(scope, sequences=(*scope.sequences, name))
            else:
                lines += (
                    self.equation(name, scope)
                    if kind == "equation"
                    else [f"{name} = {self.number(scope, 3)}"]
                )
                scope = replace(scope, values=(*scope.values, name))
        return "\n".join(lines) + "\n"

    def contract(self):
        term = self.random.randint(1, 6)
        return {
            "sex": self.pick("male", "female"),
            "age": self.random.randint(0, 8),
            "term": term,
            "premium_term": self.random.randint(1, term),
            "sum_insured": self.pick(1000.0, 250.5),
            "f": self.pick(0.0, 0.3, 1.0, 1.7),
            "k": self.pick(1, 2, 4),
            "generation": self.pick(0, 3, 9),
            "start": self.pick("2014-12-31", "2015-01-01", "2016-05-01"),
        }
