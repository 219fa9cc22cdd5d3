"""The sounding notes as CSV, in time order."""

import csv
import io
from typing import BinaryIO

from itmoc.backends.product import Product
from itmoc.support.wording import numeral


def write(product: Product, file: BinaryIO) -> None:
    score = product.score
    assert score
    rows = score.sounding()
    (starts, ends), velocity = score.seconds_of(rows), score.velocity[rows]
    if velocity.max(initial=0) > 100:
        message = f"velocities of up to {velocity.max():.0f} are written as 100"
        product.report.warning("clamped-velocity", message)
    # A spreadsheet would run a cell that starts with one of these as a formula.
    names = [f"'{i.name}" if i.name[:1] in "=+-@" else i.name for i in score.instruments]

    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["start", "duration", "instrument", "frequency", "velocity"])
    writer.writerows(
        (_cell(start), _cell(length), names[instrument], _cell(frequency), f"{min(level, 100):.8g}")
        for start, length, instrument, frequency, level in zip(
            starts,
            ends - starts,
            score.instrument[rows],
            score.frequency[rows],
            velocity,
            strict=True,
        )
    )
    text.detach()


def _cell(value: float) -> str:
    return numeral(round(float(value), 9))
