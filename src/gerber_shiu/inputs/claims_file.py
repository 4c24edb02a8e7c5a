"""Finds the column of claims in a CSV, TSV or xlsx file. No row is dropped without being counted."""

import difflib
import re
import unicodedata
from array import array
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from gerber_shiu.checks import Array
from gerber_shiu.inputs.amounts import is_amount, parse_amounts
from gerber_shiu.inputs.sheets import Row, Sheet, sheets

_HEADER_WITHIN = 100
_SUM = r"(totals?|sum|summe|gesamt|totaal|totale|totalt|somme)"
# In any cell; and only where it leads a row, since a claim's type may be "Total" and its cause "Total loss".
_SUBTOTAL = re.compile(rf"(\S+ |sub-?){_SUM}:?", re.IGNORECASE)
_LEADING_TOTAL = re.compile(rf"({_SUM}( of)?( claims| amounts?| paid)?|average|mean):?", re.IGNORECASE)


class Claims(NamedTuple):
    amounts: Array
    counts: dict[str, int]  # of claims, zero claims, empty cells, empty rows and lines above the data

    @property
    def description(self) -> dict[str, float]:
        """With figures by which a user can tell that the right column was read in the right way."""
        sizes = {"smallest": self.amounts.min(), "mean": self.amounts.mean(), "largest": self.amounts.max()}
        return self.counts | {name: float(f"{size:.8g}") for name, size in sizes.items()}


class _Layout(NamedTuple):
    sheet: Sheet
    header_line: int  # 0 if there is no header
    position: int
    width: int


def read_claims(path: Path, column: str | None = None, sheet: str | None = None, decimal: str | None = None) -> Claims:
    try:
        candidates = sheets(path)
        if sheet is not None:
            names = [candidate.name for candidate in candidates if candidate.name]
            candidates = [candidate for candidate in candidates if _folded(candidate.name) == _folded(sheet)]
            if not candidates:
                raise ValueError(f"there is no sheet {sheet!r}; the file has {', '.join(map(repr, names)) or 'none'}")
        return _read(_layout(candidates, column, decimal), decimal)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _layout(candidates: list[Sheet], column: str | None, decimal: str | None) -> _Layout:
    tops = [(sheet, _top(sheet)) for sheet in candidates]
    found = [layout for sheet, top in tops if column and (layout := _named_column(sheet, top, column))]
    found = found or [layout for sheet, top in tops if (layout := _only_column(sheet, top, column, decimal))]
    if not found:
        raise ValueError(_why_not_found([top for _, top in tops], column))
    if len(names := [layout.sheet.name for layout in found if layout.sheet.name]) > 1:
        raise ValueError(f"the sheets {', '.join(map(repr, names))} all have such a column; choose one with `sheet`")
    # The widest reading; a header of one cell means whole lines, in which a comma belongs to the amount.
    return max(found, key=lambda layout: (layout.width, layout.sheet.delimiter is None))


def _top(sheet: Sheet) -> list[Row]:
    """The first rows that hold anything. A wrong delimiter may end them early."""
    rows: list[Row] = []
    try:
        rows.extend(islice((row for row in sheet.rows() if any(cell != "" for cell in row[1])), _HEADER_WITHIN))
    except ValueError:
        return rows
    return rows


def _named_column(sheet: Sheet, top: list[Row], column: str) -> _Layout | None:
    layout = None
    for line, cells in top:
        matches = [index for index, cell in enumerate(cells) if _folded(cell) == _folded(column)]
        if layout and (not matches or len(cells) < layout.width) and any(map(_is_number, cells)):
            break  # the data; a match before the last one was a title
        if len(matches) > 1:
            raise ValueError(f"line {line}: {len(matches)} columns are named {column!r}")
        if matches:
            layout = _Layout(sheet, line, matches[0], len(cells))
    return layout


def _only_column(sheet: Sheet, top: list[Row], column: str | None, decimal: str | None) -> _Layout | None:
    """A file of one column needs no name for it, and may have no header."""
    used = {index for _, cells in top for index, cell in enumerate(cells) if cell != ""}
    if sheet.delimiter or len(used) != 1:
        return None
    index = used.pop()
    first = next((number for number, (_, cells) in enumerate(top) if _is_number(cells[index])), None)
    if first is None or first > (0 if column else 5):
        return None
    headings = [(line, str(cells[index])) for line, cells in top[:first]]
    if headings and re.search(r"[;\t|]|,\S", headings[-1][1]):
        return None
    for line, text in headings[-1:]:
        if not re.match(r"\W*[^\W\d]", text) or re.fullmatch(r"#.*|n/?a|nan|null|none", text, re.IGNORECASE):
            raise ValueError(f"line {line}: {text!r} is neither a header nor an amount")
    if len(headings) > 1 and headings[-2][0] == headings[-1][0] - 1:
        line, text = headings[-1]
        raise ValueError(f"line {line}: {text!r} cannot be read as an amount; if it is the header, give it as `column`")
    if not decimal and not sheet.name and all(re.search(r"\d[, ]\d", cells[index]) for _, cells in top[first:]):
        raise ValueError(
            f"line {top[first][0]}: {top[first][1][index]!r} is ambiguous: it may be one amount or two columns; name "
            "the header with `column`, or set `decimal: comma` or `decimal: point` if each line is one amount"
        )
    return _Layout(sheet, headings[-1][0] if headings else 0, index, index + 1)


def _why_not_found(tops: list[list[Row]], column: str | None) -> str:
    headers = [cells for top in tops for _, cells in top[:10] if not any(map(_is_number, cells))]
    names = [str(cell)[:40] for cell in max(headers, key=len, default=[]) if cell != ""][:30]
    if not any(tops):
        return "the file is empty"
    listed = f"its columns seem to be {', '.join(map(repr, names))}" if names else "it seems to have no header"
    if column is None:
        return f"the file is not one column of amounts, so name the column with `column`; {listed}"
    nearest = difflib.get_close_matches(column, names, n=1)
    return f"there is no column {column!r}; {listed}" + (f"; did you mean {nearest[0]!r}?" if nearest else "")


def _read(layout: _Layout, decimal: str | None) -> Claims:
    counts = {"empty cells": 0, "empty rows": 0, "lines above the data": layout.header_line}
    cells: list[str | float] = []
    lines = array("q")
    for line, cell in _column(layout, counts):
        cells.append(cell)
        lines.append(line)
    amounts = parse_amounts(cells, lines, decimal, prefer_point=layout.sheet.delimiter == ",")
    if not amounts.any():
        raise ValueError("the column holds no positive amount")
    for end in (0, -1) if len(amounts) > 4 else ():
        if abs(amounts.sum() - 2 * amounts[end]) <= 1e-9 * amounts[end]:
            raise ValueError(
                f"line {lines[end]}: {cells[end]!r} is the sum of the amounts in all the other rows; remove it if it "
                "is a total, or move it to the middle if it is a claim"
            )
    return Claims(amounts, {"claims": len(amounts), "zero claims": int((amounts == 0).sum()), **counts})


def _column(layout: _Layout, counts: dict[str, int]) -> Iterator[tuple[int, str | float]]:
    blank_run, lengths = 0, set()
    for line, row in layout.sheet.rows():
        if line <= layout.header_line:
            continue
        if row.count("") == len(row):
            blank_run += 1
            continue
        # In one column an empty row is an empty cell. Those after the last row are the end of the file.
        counts["empty rows" if layout.width > 1 else "empty cells"] += blank_run
        blank_run = 0
        lengths.add(max(len(row), layout.width))  # every row may end in a delimiter, but not only some
        if layout.sheet.delimiter and (any(row[layout.width :]) or len(lengths) > 1):
            raise ValueError(
                f"line {line} has {len(row)} fields, unlike the header ({layout.width}) or the rows above; an "
                f"amount or a text with {layout.sheet.delimiter!r} in it needs quotation marks"
            )
        cell = row[layout.position] if layout.position < len(row) else ""
        if cell == "":
            counts["empty cells"] += 1
        elif label := _total_label(row, layout.position):
            raise ValueError(f"line {line} is a total ({label!r}) and not a claim; remove it")
        else:
            yield line, cell


def _total_label(row: list[Any], position: int) -> str | None:
    is_leading = True
    for index, cell in enumerate(row):
        if index != position and cell != "":
            is_text = isinstance(cell, str) and not cell[-1].isdigit()
            if is_text and (_SUBTOTAL.fullmatch(cell) or (is_leading and _LEADING_TOTAL.fullmatch(cell))):
                return cell
            is_leading = False
    return None


def _is_number(cell: Any) -> bool:
    return isinstance(cell, float) or is_amount(cell)


def _folded(name: Any) -> str:
    text = f"{name:g}" if isinstance(name, float) else name
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", text).casefold())
