"""Invents the extracts and movements in tariffs/examples/book. Run it to write them again."""

import csv
import io
import random
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "tariffs" / "examples" / "book"
GENERATIONS = ("K1987", "K1994", "K2000", "K2004", "R2007", "S2012", "T2015", "K2017", "R2022", "K2025")
HEADERS = (
    *("id", "tariff", "branch", "start", "start_year", "sex", "age", "birth_year", "term", "deferral"),
    *("guarantee", "frequency", "sum_insured", "annual_annuity"),
)


def _contract(draw, number, tariff, year):
    age = draw.randint(60, 70) if tariff[0] == "S" else draw.randint(25, 40)
    years = max(2026 - year + draw.choice([0, 1, 3, 5, 8, 12]), 12)
    row = {"id": f"V{number:03}", "tariff": tariff, "start": f"{year}-{draw.randint(1, 12):02}-01"}
    row |= {"start_year": year, "sex": draw.choice(["male", "female"]), "age": age, "birth_year": year - age}
    if tariff[0] in "RS":
        row |= {"branch": "annuities", "guarantee": 10, "annual_annuity": 600 * draw.randint(2, 20)}
        return row | ({"deferral": max(years - 6, 12)} if tariff[0] == "R" else {})
    row |= {"branch": "term" if tariff[0] == "T" else "endowments", "term": years}
    row |= {"frequency": draw.choice([1, 2, 4, 12])} if tariff in ("K2004", "K2025") else {}
    return row | {"sum_insured": 1000 * draw.randint(10, 99)}


def _text(headers, rows):
    file = io.StringIO()
    writer = csv.DictWriter(file, headers, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def book():
    draw, opening, closing, movements = random.Random(3), [], [], []
    for number in range(120):
        tariff = GENERATIONS[number // 12]
        row = _contract(draw, number + 1, tariff, int(tariff[1:]) + draw.randint(0, 1))
        opening += [row] * (row["start_year"] < 2026)
        if row["start_year"] + row.get("term", 99) <= 2026:
            continue
        event = {5: "lapse", 11: "death", 17: "change"}.get(number % 19) if row["start_year"] < 2026 else None
        if event == "lapse" and tariff[0] == "S":
            event = "death"
        if event:
            movements.append({"id": row["id"], "date": f"2026-{draw.randint(1, 12):02}-01", "event": event})
        if event == "change":
            amount = "sum_insured" if "sum_insured" in row else "annual_annuity"
            row = row | {amount: row[amount] // 2}
        closing += [row] * (event in (None, "change"))
    # Somebody has typed a sum with its digits the wrong way round.
    faulty = [
        x | {"sum_insured": 1000 * int(str(x["sum_insured"])[1::-1])} if x["id"] == "V040" else x
        for x in closing
    ]
    extracts = {"opening": opening, "closing": closing, "closing_faulty": faulty}
    files = {f"{name}.csv": _text(HEADERS, rows) for name, rows in extracts.items()}
    return files | {"movements.csv": _text(("id", "date", "event"), movements)}


if __name__ == "__main__":
    for name, text in book().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="")
