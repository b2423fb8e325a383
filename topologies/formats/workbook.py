"""Excel workbooks. Each sheet becomes CSV text, and so is read as any other table is."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from typing import Any

from topologies.draft import MAX_CELLS, check_limit, cut_off, quote
from topologies.errors import InputError

_MAX_UNPACKED_MIB = 256


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and (
        b"xl/workbook.xml" in data or b"xl/worksheets" in data
    )


def sheets(source: str, data: bytes) -> dict[str, str]:
    """The text of each sheet that is visible and not empty, by its name."""
    import openpyxl  # It takes longer to import than most networks take to load.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise cut_off(source, "the workbook has no end") from None
    check_limit(source, unpacked // 2**20, _MAX_UNPACKED_MIB, "MiB in an unpacked workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and drawings.
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            texts = {
                sheet.title: _text(f"{source}, sheet {quote(sheet.title)}", sheet, written)
                for sheet, written in zip(results.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(
            f"{source} is a damaged workbook ({quote(str(error))}); save it again, or as CSV"
        ) from None
    return {title: text for title, text in texts.items() if text.strip(',"\n ')}


def _text(place: str, results: Any, formulas: Any) -> str:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # Some programs state a wrong size.
    rows, width = [], 0
    for cells, written in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, formula in zip(cells, written, strict=True):
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                raise InputError(
                    f"{place}, cell {formula.coordinate}: its formula was never worked out; "
                    "open the workbook in a spreadsheet program, and save it"
                )
        rows.append([_cell(cell.value) for cell in cells])
        width = max(width, len(cells))
        check_limit(place, len(rows) * width, MAX_CELLS, "cells")
    used = [n for n in range(width) if any(row[n : n + 1] not in ([], [""]) for row in rows)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow([row[n] if n < len(row) else "" for n in used])
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        digits = repr(value).removesuffix(".0")
        # With a fourth decimal, nobody can take 1.234 for a thousand and more.
        return f"{digits}0" if re.fullmatch(r"-?\d+\.\d{3}", digits) else digits
    return "" if value is None else " ".join(str(value).splitlines())
