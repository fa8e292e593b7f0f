"""Times `tariffdsl run` after an edit, after a new --set, and from the cache, beside the first release.

python benchmarks/edit_and_run.py
"""

import tempfile
from pathlib import Path

from release import ROOT, timed_python, unpack_release

ROUNDS = 7
CONTRACT = ["sex=male", "age=40", "term=20", "sum_insured=100000", "--values", "gross_premium"]


def main(folder: Path) -> None:
    sources = {"release": unpack_release(folder), "today": ROOT}
    tariff = folder / "edited.tariff"
    original = (sources["release"] / "tariffs" / "endowment.tariff").read_text(encoding="utf-8")
    times: dict[str, dict[str, list[float]]] = {}
    for round_ in range(ROUNDS + 1):
        tariff.write_text(original.replace("= 3%", f"= 3.{round_}%"), encoding="utf-8")
        setting = ["--set", f"pricing.interest=1.{round_}1%"]
        for case, options in {"after an edit": [], "after --set": setting, "cached": setting}.items():
            printed = set()
            for name, source in sources.items():
                arguments = ["-m", "tariffdsl", "run", tariff, *CONTRACT, *options]
                seconds, output = timed_python(source, folder / f"cache of {name}", arguments)
                times.setdefault(case, {}).setdefault(name, []).append(seconds)
                printed.add(output)
            assert len(printed) == 1, printed
    print(f"tariffdsl run on endowment, best of {ROUNDS} rounds after one to warm up; the results agree")
    for case, found in times.items():
        release, today = (min(found[name][1:]) for name in sources)
        print(f"  {case:14} release {release:5.2f} s, today {today:5.2f} s: {today / release:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
