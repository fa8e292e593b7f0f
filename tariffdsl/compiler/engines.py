"""Chooses between the NumPy module and the native engine, which first has to be built."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.files import Files
from tariffdsl.base.notes import note
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.cache import held_solved, kept
from tariffdsl.compiler.execution import Code, tariff_of
from tariffdsl.model.variant import UNVARIED, Variant

if TYPE_CHECKING:
    from tariffdsl.model.tariff import Model

Engine: TypeAlias = Literal["auto", "numpy", "native"]
ENGINES: tuple[Engine, ...] = ("auto", "numpy", "native")

# A yearly value in all years costs about as much as this many in one year, since the years share their work.
ALL_YEARS = 4
# In contracts × passes × formulas². A larger tariff takes longer to build, but far longer to calculate.
_WORTH_BUILDING = 1e10
_LEAST_CONTRACTS = 1000
# Twelve times the steps, which contracts seldom share.
_MONTHLY_WORK = 100


@dataclass(frozen=True)
class Origin:
    """What a module was compiled from. `solved` compiles it again; `question` names that in the cache."""

    path: Path
    tables: Path | None
    settings: Sequence[str]
    digests: Sequence[tuple[str, str]]
    question: object
    solved: Callable[[Path, Files, Sequence[str]], "Model"]

    def kernel(self) -> str:
        question = "kernel", self.question, [*map(tuple, self.digests)]
        kernel: str = kept(self.path, self.tables, self.settings, question, self._generated)
        return kernel

    def _generated(self, files: Files) -> str:
        from tariffdsl.backends.native.kernel import kernel_source

        digests = [*map(tuple, self.digests)]
        with deep_recursion():
            solved = held_solved((self.path, self.tables, [*self.settings], self.question, digests))
            if solved is None:
                solved = self.solved(self.path, files, self.settings)
                if files.digests() != digests:
                    message = f"{self.path} or a file that it uses has changed since it was read"
                    raise error(message, "Try again.")
            return kernel_source(solved)


def variant_origin(
    path: Path,
    tables: Path | None,
    settings: Sequence[str],
    digests: Sequence[tuple[str, str]],
    variant: Variant = UNVARIED,
) -> Origin:
    return Origin(path, tables, settings, digests, variant, partial(_solved_variant, variant))


def _solved_variant(variant: Variant, path: Path, files: Files, settings: Sequence[str]) -> "Model":
    from tariffdsl.compiler.driver import models_of

    return models_of(path, files, settings, variant)[1]


def choose_code(
    source: str, origin: Origin, engine: Engine, contracts: int, passes: int = 1, is_remote: bool = False
) -> Code:
    """Each contract will be calculated `passes` times. With `is_remote`, the workers build for themselves."""
    try:
        if engine == "numpy" or (engine == "auto" and not _pays(source, contracts, passes)):
            return Code(source)
        code = Code(source, origin.kernel())
        if not is_remote:
            code.tariff()
    except (TariffError, OSError) as problem:
        if engine == "native":
            raise
        reason = problem.diagnostics[0].message if isinstance(problem, TariffError) else problem
        note(f"NumPy calculates in place of the native engine: {reason}")
        return Code(source)
    return Code(source, code.kernel, may_fall_back=engine == "auto") if is_remote else code


def _pays(source: str, contracts: int, passes: int) -> bool:
    """By an estimate, and not by the clock or the cache, so that the same run gives the same digits."""
    work = contracts * passes * len(vars(tariff_of(source).formulas)) ** 2
    work *= _MONTHLY_WORK if tariff_of(source).has_months else 1
    # NumPy takes longer over all pairs of months than a build does, even for one contract.
    if (contracts < _LEAST_CONTRACTS or work < _WORTH_BUILDING) and not tariff_of(source).nests_months:
        return False
    from tariffdsl.backends.native.building import compiler

    return compiler() is not None
