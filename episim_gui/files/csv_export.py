"""Writes plain tables that Excel, R and pandas read."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from episim_gui.engine.results import STATISTICS, Ensemble
from episim_gui.files.text import writing
from episim_gui.studies.runs.outputs import output_curves

Table = tuple[Sequence[str], Iterable[Sequence[object]]]  # The header, then the rows.

# Where text starts like a formula, which a spreadsheet would run. One that expects another separator than the
# file's starts cells in the middle of ours.
_FORMULA = re.compile(r'(?:\A|(?<=[,;\t\n]))(?=[\s"]*[-=+@＝＋－＠])|\A(?=\t)')


def summary_table(ensemble: Ensemble, outputs: Sequence[str] = ()) -> Table:
    """`outputs` are definitions and parameters, which follow the ensemble's own columns."""
    more = output_curves(ensemble, outputs) if outputs else {}
    columns = (*ensemble.columns, *more)
    header = ["t", *(f"{column}_{statistic}" for column in columns for statistic in ("det", *STATISTICS))]
    own = np.concatenate([ensemble.deterministic[:, :, None], ensemble.summary], axis=2)
    return header, _rows(ensemble, np.concatenate([own, *(curves[:, None] for curves in more.values())], axis=1))


def paths_table(ensemble: Ensemble) -> Table:
    kept = range(1, ensemble.samples.shape[2] + 1)
    return ["t", *(f"{column}_{path}" for column in ensemble.columns for path in kept)], _rows(
        ensemble, ensemble.samples
    )


def write_summary(ensemble: Ensemble, path: Path, *, decimal_comma: bool = False) -> None:
    write_table(path, *summary_table(ensemble), decimal_comma=decimal_comma)


def write_paths(ensemble: Ensemble, path: Path, *, decimal_comma: bool = False) -> None:
    write_table(path, *paths_table(ensemble), decimal_comma=decimal_comma)


def write_table(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, decimal_comma: bool = False
) -> None:
    """UTF-8. Excel reads Greek names right only after a byte-order mark, so a header with any gets one."""
    with writing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8" if "".join(header).isascii() else "utf-8-sig", newline="")
        try:
            print_table(text, header, rows, decimal_comma=decimal_comma)
        finally:
            text.detach()


def print_table(
    stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]], *, decimal_comma: bool = False
) -> None:
    """With `decimal_comma`, semicolons separate the cells. A number that is undefined is an empty cell."""
    writer = csv.writer(stream, delimiter=";" if decimal_comma else ",", lineterminator="\n")
    writer.writerow([_cell(name, decimal_comma) for name in header])
    writer.writerows([_cell(value, decimal_comma) for value in row] for row in rows)


def _rows(ensemble: Ensemble, values: np.ndarray) -> Iterator[list[float]]:
    for time, row in zip(ensemble.times[: ensemble.filled].tolist(), values, strict=False):
        yield [float(f"{time:.14g}"), *row.ravel().tolist()]  # 0.6, not 0.6000000000000001.


def _cell(value: object, decimal_comma: bool) -> str:
    if isinstance(value, float):
        text = "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
        return text.replace(".", ",") if decimal_comma else text
    if isinstance(value, str):
        return _FORMULA.sub("'", re.sub(r"\r\n?", "\n", value))  # The csv module would leave a return unquoted.
    return "" if value is None else str(value)
