import pytest

from tariffdsl.base import limits
from tariffdsl.base.diagnostics import TariffError

HEAD = """\
tariff sample
contract
  term as n : years = 3
  S         : money = 1
basis pricing
  interest  = 0%
  mortality = 0
"""
DEEPEST = limits.MAX_NESTING - 3
LONGEST = limits.MAX_DEFINITION_CHAIN - 5


def chain(first, step, count, last, order=1):
    lines = [first, *(step.format(new=at, old=at - 1) for at in range(1, count + 1)), last.format(count)]
    return "\n".join(lines[::order])


def values(count, order=1):
    return chain("a0 = S", "a{new} = a{old} + S", count, "value = a{}", order)


def functions(count, body):
    return chain("f0(x) = x", "f{new}(x) = " + body, count, "value = f{}(S)")


def bases(count):
    return chain("basis b0 from pricing", "basis b{new} from b{old}", count - 1, "value = pv(S at 1, on b{})")


def sums(count):
    return chain("a0[m] = m * S", "a{new}[m] = sum(k in 0..0: a{old}[m + k])", count, "value = a{}[1]")


def nested_sums(count):
    return functions(count, "sum(k in 1..1: f{old}(k * x))")


ALLOWED = {
    "nested sums": (nested_sums(limits.MAX_NESTED_SUMS), 1),
    "sums": (sums(LONGEST // 2), 1),
    "brackets": ("value = " + "(" * DEEPEST + "S" + ")" * DEEPEST, 1),
    "sum": ("value = S" + " + S" * DEEPEST, DEEPEST + 1),
    "calls": ("value = " + "abs(" * DEEPEST + "S" + ")" * DEEPEST, 1),
    "else if": ("value = " + "".join(f"if n = {at} then {at} else " for at in range(DEEPEST)) + "0", 3),
    "with": ("value = S" + " with (S = S + 1)" * (DEEPEST - 2), DEEPEST - 1),
    "values": (values(LONGEST), LONGEST + 1),
    "values, last first": (values(LONGEST, -1), LONGEST + 1),
    "yearly values": (
        chain("a0[m] = m * S", "a{new}[m] = a{old} + S", LONGEST, "value = a{}[1]"),
        LONGEST + 1,
    ),
    "functions": (
        functions(limits.MAX_EXPANDED_NESTING // 2 - 5, "f{old}(x) + S"),
        limits.MAX_EXPANDED_NESTING // 2 - 4,
    ),
    "bases": (bases(limits.MAX_BASIS_DEPTH), 1),
    "doubled years": (chain("a0 = n", "a{new} = a{old} + a{old}", 40, "V[m] = m\nvalue = V[min(2, a{})]"), 2),
    "file size": ("value = S\n#" + "-" * (limits.MAX_TARIFF_BYTES - len(HEAD) - 100), 1),
    "tower of powers": ("value = if n > 5 then 9^9^9^9 else 1", 1),
}
REFUSED = {
    "nested sums": (nested_sums(limits.MAX_NESTED_SUMS + 1), "inside one another"),
    "sums": (sums(LONGEST), "build on one another"),
    "file size": ("#" * limits.MAX_TARIFF_BYTES, "larger than the limit"),
    "statements": ("a = 1\n" * limits.MAX_STATEMENTS, "statements and entries"),
    "words": ("value = S" + " + S" * limits.MAX_STATEMENT_WORDS, "words and signs"),
    "brackets": ("value = " + "(" * 4000 + "S" + ")" * 4000, "levels deep"),
    "sum": ("value = S" + " + S" * limits.MAX_NESTING, "levels deep"),
    "values": (values(limits.MAX_DEFINITION_CHAIN), "build on one another"),
    "values, last first": (values(limits.MAX_DEFINITION_CHAIN, -1), "build on one another"),
    "long values": (chain("a0 = n", "a{new} = a{old}" + " + n" * 150, 10, "value = a{}"), "nested more than"),
    "functions": (functions(limits.MAX_EXPANDED_NESTING, "f{old}(x) + S"), "nested more than"),
    "doubled calls": (functions(40, "f{old}(x) + f{old}(2 * x)"), "expands to more than"),
    "doubled arguments": (functions(40, "f{old}(x + x)"), "expands to more than"),
    "doubled replacements": ("value = S" + " with (S = S + S)" * 60, "expands to more than"),
    "doubled flows": (
        chain("a0 = (S at 1)", "a{new} = a{old} + a{old}", 40, "value = pv(a{}, on pricing)"),
        "flows",
    ),
    "bases": (bases(limits.MAX_BASIS_DEPTH + 1), "derives from more than"),
    "variants": ("value = 1 + (value with (S = S + 1)) * S", "ever more variants"),
}


@pytest.mark.parametrize("case", ALLOWED)
def test_a_tariff_just_within_a_limit_compiles_and_runs(load, agree, case):
    lines, value = ALLOWED[case]
    agree(load(HEAD + lines), {"value": value})


@pytest.mark.parametrize("case", REFUSED)
def test_a_tariff_beyond_a_limit_gets_one_error(load, case):
    lines, message = REFUSED[case]
    with pytest.raises(TariffError, match=message) as refusal:
        load(HEAD + lines)
    assert len(refusal.value.diagnostics) == 1


def test_libraries_may_use_each_other_only_so_deep(write, load, agree):
    write("library level0\nvalue = 1", "level0.tariff")
    for level in range(1, limits.MAX_FILE_DEPTH + 1):
        write(f"library level{level}\nuse level{level - 1}", f"level{level}.tariff")
    agree(load(f"tariff sample\nuse level{limits.MAX_FILE_DEPTH - 1}"), {"value": 1})
    with pytest.raises(TariffError, match="more than 30 deep"):
        load(f"tariff sample\nuse level{limits.MAX_FILE_DEPTH}")


def test_the_horizon_is_limited(load):
    tariff = load(HEAD + "V[0] = 0\nV[m] = V[m - 1] + 1")
    assert tariff.V(n=200, at=200).item() == 200
    with pytest.raises(ValueError, match="at most 200 years"):
        tariff.V(n=201)
