"""Compares frv_de.tariff with lifelib's FRV_DE_S: the fund of every month, and the annuity.

    python benchmarks/frv_de.py

It needs lifelib 0.17.2, whose tables are read where they are installed.
"""

import time
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd

import tariffdsl

FOLDER = Path(lifelib.__file__).parent / "libraries/delib/products/fondsgebundene_rentenversicherung"


def model_points() -> pd.DataFrame:
    """Each with its row of charges. An alternative cannot have the name of an input."""
    points = pd.read_csv(FOLDER / "model_point_table.csv", dtype={"ablauf_flag": str})
    points = points.merge(pd.read_csv(FOLDER / "charge_table.csv"), how="left")
    return points.replace({"db_form": {"sum_assured": "sum_assured_floor"}})


def main() -> None:
    points, model = model_points(), modelx.read_model(FOLDER / "FRV_DE_S")
    tariff = tariffdsl.load(Path(__file__).with_suffix(".tariff"), tables=FOLDER)
    inputs = {spec.name: points[spec.name].to_numpy() for spec in tariff.TARIFF.inputs}
    start = time.process_time()
    found = tariff.calculate(["fund_value", "monthly_annuity"], **inputs)
    ours, start, largest = time.process_time() - start, time.process_time(), 0.0
    for row, point in enumerate(points["point_id"]):
        projection = model.Projection[point]
        months = range(projection.proj_start(), projection.proj_len())
        expected = [*(projection.av_pp_at(t, "BEF_DECR") for t in months), projection.annuity_mth_pp()]
        values = [
            *found["fund_value"][row, months.start + 1 : months.stop + 1],
            found["monthly_annuity"][row],
        ]
        np.testing.assert_allclose(values, expected, rtol=1e-10, err_msg=f"model point {point}")
        largest = max(largest, float(np.abs(np.divide(values, expected) - 1).max()))
        print(f"model point {point:2}: capital {values[-2]:13,.4f}, annuity {values[-1]:10,.4f}")
    print(f"All {len(points)} model points agree, to {largest:.0e}.")
    print(f"lifelib took {time.process_time() - start:.2f} s, and the tariff {ours:.2f} s.")


if __name__ == "__main__":
    main()
