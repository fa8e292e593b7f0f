"""Times basic_term.tariff, the public BasicTerm_ME benchmark, against the same job by hand in NumPy and C.

    python benchmarks/basic_term.py [MODEL_POINTS] [FOLDER]

FOLDER holds the hand-written basic_term.py and basic_term.c, and the four workbooks in basic_term/.
It is ../shared/bench unless given. An engine's first call is timed on a tariff that is loaded anew.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np

import tariffdsl

HERE = Path(__file__).resolve().parent
PUBLISHED_TOTAL = 215_146_132.07


def main(count: int, folder: Path) -> None:
    by_hand = runpy.run_path(str(folder / "basic_term.py"))
    tariff, tables = HERE / "basic_term.tariff", folder / "basic_term"
    total = tariffdsl.run(tariff, tables / "model_point_table.xlsx", tables=tables)["pv_net_cf"].sum()
    np.testing.assert_allclose(float(total), PUBLISHED_TOTAL, rtol=0, atol=0.005)
    print(f"The published model points sum to {total:,.2f}. Now {count:,} different ones:")

    points = by_hand["portfolio"](count)
    for engine, way in (("native", "in_c"), ("numpy", "in_numpy")):
        yardstick, expected = by_hand["best_time"](lambda way=way: by_hand[way](**points))
        loaded, start = tariffdsl.load(tariff, tables=tables, engine=engine), time.perf_counter()
        found = loaded.pv_net_cf(**points)
        seconds = time.perf_counter() - start
        # Half a cent of a premium is rounded up here, and to the even cent by hand.
        is_close = np.isclose(found, expected, rtol=1e-9, atol=1e-6)
        assert is_close.mean() > 0.9999, "the results differ"
        print(f"{engine:7}{seconds:8.3f} s, by hand {yardstick:8.3f} s: {seconds / yardstick:5.2f} times")


if __name__ == "__main__":
    main(
        int(sys.argv[1]) if sys.argv[1:] else 300_000,
        Path(sys.argv[2]) if sys.argv[2:] else HERE.parent.parent / "shared" / "bench",
    )
