"""Writes random tariffs of several files, together with a second way to their values.

    family = FamilyWriter(random.Random(seed)).family()
    path = family.write(folder)      # The tariff to compile. Its contracts come from the writer's contract().

A flat tariff is spread over a parent, a variant and libraries, which must mean the same. An outer tariff
takes that in and reads its values under `with`. Each such probe is also worked out in Python, by running a
flat tariff on the replaced inputs.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from random_tariffs import INPUTS, TABLE, TariffWriter

# Each replaces an input: its name, the formula, and the same in Python for the contract c and the index i.
NEW_INPUTS = (
    ("sex", "female", lambda c, i: "female"),
    ("sum_insured", "2 * S", lambda c, i: 2 * c["sum_insured"]),
    ("sum_insured", "S + {i} / 4 * 400 €", lambda c, i: c["sum_insured"] + i * 100),
    ("f", "f + {i} / 4", lambda c, i: c["f"] + i / 4),
    ("age", "x + {i}", lambda c, i: c["age"] + i),
    ("age", "t", lambda c, i: c["premium_term"]),
    ("term", "n + 1", lambda c, i: c["term"] + 1),
    ("term", "max(t, {i})", lambda c, i: max(c["premium_term"], i)),
    ("premium_term", "n", lambda c, i: c["term"]),
    ("premium_term", "max(1, min({i}, t))", lambda c, i: max(1, min(i, c["premium_term"]))),
    ("generation", "k + 1", lambda c, i: c["k"] + 1),
    ("start", "2015-01-01", lambda c, i: "2015-01-01"),
)
# The edited flat tariff reads these where the outer one reads `rate`, `curve` and S.
GIVEN = "contract\n  given_rate : rate\n  given_f : number\n  given_sum : money\n"
CURVE = "1% + {f} * 0.2% * (m / 2)"
# Each replaces what is no input: its name, the formula in `with`, and the formula in the edited flat tariff.
NEW_FORMULAS = (
    ("pricing.interest", "rate", "given_rate"),
    ("pricing.interest", "curve", CURVE.format(f="given_f")),
    ("pricing.mortality", "2 * rate", "2 * given_rate"),
    ("pricing.mortality", "curve", CURVE.format(f="given_f")),
    ("other.interest", "curve", CURVE.format(f="given_f")),
    ("other.lapse", "rate", "given_rate"),
    ("fee", "rate * S", "given_rate * given_sum"),
    ("B", "S / 8", "given_sum / 8"),
)
# The ways to take the inner tariff in, by the prefix of its names.
OUTER_HEADERS = {
    "main.": f"tariff outer\nuse variant as main\n{INPUTS}",
    "": "tariff outer extends variant",
    "main.inner.": f"tariff outer\nuse middle as main\n{INPUTS}",
    # None of this may reach the parent's own values.
    "variant.": "tariff outer extends variant\noverride fee = 11 €\nbasis pricing\n  interest = 6%",
}
MONEY = ("B", "fund", "account0", "account1")


@dataclass(frozen=True)
class Probe:
    """`expected(run, contract, m)` is its value, where `run(flat file, inputs, name, at)` calculates one."""

    name: str
    lines: list[str]
    expected: Callable


@dataclass(frozen=True)
class Family:
    files: dict[str, str]
    probes: list[Probe]

    def write(self, folder):
        for name, text in self.files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "outer.tariff"

    def __str__(self):
        return "\n".join(f"# {name}\n{text}" for name, text in self.files.items() if name != "rates.csv")


def entries(text):
    """Each line of a flat tariff after its fixed beginning: its section's heading if any, and the line."""
    heading = None
    for line in text[text.index("basis pricing") :].splitlines():
        if line.startswith(" "):
            yield heading, line.strip()
        elif "=" in line:
            yield None, line
        else:
            heading = line


def text_of(header, listed):
    lines, current = [header], None
    for heading, line in listed:
        lines += [heading] if heading not in (None, current) else []
        lines += [f"  {line}" if heading else line]
        current = heading
    return "\n".join(lines) + "\n"


def name_of(heading, line):
    name = re.match(r"(?:solve (?:number |rate )?)?(\w+)", line)[1]
    return f"{heading.removeprefix('basis ').split()[0]}.{name}" if heading else name


def edited(flat, formulas):
    listed = []
    for heading, line in entries(flat):
        name = name_of(heading, line)
        listed += [(heading, f"{name.split('.')[-1]} = {formulas[name]}" if name in formulas else line)]
    return text_of(flat[: flat.index("basis pricing")] + GIVEN, listed)


def decoy(heading, line):
    """Another line for the same name, which a later file overrides."""
    if heading:
        return line.split()[0] + (" = 7%" if heading.startswith("basis") else " 9 € at issue")
    left, _, right = line.partition(" = ")
    return f"{left} = 2 * {right}" if line.startswith("solve") else f"{left} = 2 * ({right})"


class FamilyWriter(TariffWriter):
    def family(self, prefix=None):
        flat = self.tariff()
        self.prefix = self.pick(*OUTER_HEADERS) if prefix is None else prefix
        self.formulas = {name: rest for name, *rest in self.random.sample(NEW_FORMULAS, self.pick(1, 1, 2))}
        lines = [line for heading, line in entries(flat) if not heading]
        self.targets = {name_of(None, line): bool(re.match(r"\w+\[", line)) for line in lines}
        del self.targets["fee"]
        probes = [self.probe(f"probe{position}") for position in range(3)]
        outer = [OUTER_HEADERS[self.prefix], f"curve[m from 1] = {CURVE.format(f='f')}"]
        files = {
            "rates.csv": TABLE,
            "flat.tariff": flat,
            "edited.tariff": edited(flat, {name: formula for name, (_, formula) in self.formulas.items()}),
            **self.spread(flat),
            "middle.tariff": f"tariff middle\nuse variant as inner\n{INPUTS}",
            "outer.tariff": "\n".join(outer + [line for probe in probes for line in probe.lines]) + "\n",
        }
        return Family(files, probes)

    def spread(self, flat):
        """The files of variant.tariff, which means the same as the flat tariff."""
        parent, library, changes, variant = [], [], [], []
        named = {}
        for heading, line in entries(flat):
            named.setdefault(name_of(heading, line), []).append((heading, line))
        for name, own in named.items():
            heading = own[0][0]
            home = self.pick(parent, library) if not heading else parent
            if self.pick(True, True, False):
                home += own
                continue
            # The first of two lines is a single year, which can be overridden alone.
            own, kept = (own[:1], own[1:]) if self.pick(True, False) else (own, [])
            home += [(heading, decoy(heading, line)) for _, line in own] + kept
            section = heading and heading.removesuffix(" from pricing")
            self.pick(changes, variant).extend((section, f"override {line}") for _, line in own)
            if name == "costs.admin":
                parent += [("costs", "dropped 3 € at issue")]
                variant += [(None, "remove costs.dropped")]
        parent += [("benefits", "dropped S / 2 on death in years 1..n")]
        variant += [(None, "remove benefits.dropped")]
        beginning = flat[flat.index("\n") : flat.index("basis pricing")]
        use = self.pick("use parts.library", 'use "parts/library.tariff"')
        texts = {
            "parent.tariff": text_of(f"tariff parent\n{use}{beginning}", parent),
            "parts/library.tariff": text_of("library library", library),
            "changes.tariff": text_of("library changes", changes),
            "variant.tariff": text_of("tariff variant extends parent\nuse changes", variant),
        }
        return {name: self.with_private_name(text) for name, text in texts.items()}

    def with_private_name(self, text):
        """Every file has a `_part` of its own, for one of its numbers."""
        number = self.pick("0.5", "0.25", "1.01", "0.73190457")
        return re.sub(rf"(?<![\d.]){re.escape(number)}(?![\d%:])", "_part", text) + f"_part = {number}\n"

    def reading(self, name, index):
        """A value of the inner tariff under `with`: lines it needs, its formula, the same in Python."""
        target = self.pick(*self.targets)
        is_yearly = self.targets[target]
        year, year_in = self.pick((index, lambda c, i: i), ("1", lambda c, i: 1))
        inputs = {key: rest for key, *rest in self.random.sample(NEW_INPUTS, self.pick(0, 1, 1, 2))}
        formulas = self.formulas if self.pick(True, False) else {}
        bindings = [f"{key} = {formula.format(i=index)}" for key, (formula, _) in inputs.items()]
        bindings += [f"{key} = {formula}" for key, (formula, _) in formulas.items()]
        text = self.prefix + target + (f"[{year}]" if is_yearly else "")
        if bindings:
            text = f"({text} with ({', '.join(self.prefix + binding for binding in bindings)}))"
        text = f"arctan({text}{' / S' if target in MONEY else ''})"
        # In a yearly formula, a level rate that depends on m must come in as an argument.
        lines = [f"{name}_at(rate) = {text}"] if index == "m" else []

        def value(run, contract, i, rate):
            replaced = contract | {key: new(contract, i) for key, (_, new) in inputs.items()}
            if formulas:
                replaced |= {
                    "given_rate": rate,
                    "given_f": contract["f"],
                    "given_sum": contract["sum_insured"],
                }
            at = year_in(contract, i) if is_yearly else None
            found = run("edited" if formulas else "flat", replaced, target, at)
            return math.atan(found / contract["sum_insured"] if target in MONEY else found)

        def formula(rate):
            return f"{name}_at({rate})" if lines else re.sub(r"\brate\b", f"({rate})", text)

        return lines, formula, value

    def probe(self, name):
        return self.random.choice((self.single, self.yearly, self.summed, self.recursive, self.nested))(name)

    def single(self, name):
        _, formula, value = self.reading(name, "t")
        return Probe(
            name, [f"{name} = {formula('3%')}"], lambda run, c, m: value(run, c, c["premium_term"], 0.03)
        )

    def yearly(self, name):
        lines, formula, value = self.reading(name, "m")
        lines = [*lines, f"{name}[m] = {formula('1% * (m / 2)')}"]
        return Probe(name, lines, lambda run, c, m: value(run, c, m, 0.005 * m))

    def summed(self, name):
        _, formula, value = self.reading(name, "j")
        return Probe(
            name,
            [f"{name}[m] = sum(j in 1..m: {formula('1% * (j / 2)')})"],
            lambda run, c, m: sum(value(run, c, j, 0.005 * j) for j in range(1, m + 1)),
        )

    def recursive(self, name):
        """Each year's replacement is the result of the year before."""
        lines, formula, value = self.reading(name, "m")
        step = formula(f"1% * (1 + abs({name}[m - 1]))")
        lines = [*lines, f"{name}[0] = 0.5", f"{name}[m] = {name}[m - 1] / 2 + {step}"]

        def expected(run, contract, m):
            result = 0.5
            for year in range(1, m + 1):
                result = result / 2 + value(run, contract, year, 0.01 * (1 + abs(result)))
            return result

        return Probe(name, lines, expected)

    def nested(self, name):
        """The outer tariff's own input is replaced, round a probe that replaces the inner one's."""
        inner = self.random.choice((self.single, self.summed, self.recursive))(f"{name}_inner")
        key, formula, new = self.pick(*NEW_INPUTS)
        read = inner.name + ("[t]" if f"{inner.name}[m]" in inner.lines[-1] else "")

        def expected(run, contract, m):
            replaced = contract | {key: new(contract, 2)}
            return inner.expected(run, replaced, replaced["premium_term"])

        return Probe(name, [*inner.lines, f"{name} = {read} with ({key} = {formula.format(i=2)})"], expected)
