"""Draws the bundled example portfolio. Run this file to write it anew."""

import random
from pathlib import Path

PATH = Path(__file__).resolve().parents[2] / "tariffs" / "examples" / "portfolio.csv"


def text():
    draw = random.Random(2025).random  # Only random() is sure to give the same numbers in every Python.
    lines = [
        "Synthetic contracts: random numbers and no real persons",
        "id,channel,sex,age,term,sum_insured,start",
    ]
    for number in range(1, 201):
        age, term = 20 + int(draw() * 26), 15 + 5 * int(draw() * 4)
        year, month = 2025 - int(draw() * term), 1 + int(draw() * 12)
        channel, sex = "agents" if draw() < 0.7 else "direct", "male" if draw() < 0.5 else "female"
        amount = 5000 * (2 + int(draw() ** 2 * 20))
        lines.append(f"S{number:03},{channel},{sex},{age},{term},{amount},{year}-{month:02}-01")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8", newline="\n")
