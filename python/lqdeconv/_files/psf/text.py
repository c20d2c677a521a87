"""A table of numbers in a text file, as people, spreadsheets and other programs write it."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import UnsupportedError, blaming
from ..picture import Array

MAX_TEXT_BYTES = 32 * 2**20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*|(?:^|(?<=[\s,;]))%.*|//.*")  # Not #DIV/0!
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf)", re.I | re.A)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d*)?")
_NO_BREAK_THOUSANDS = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type
_PADDING = " \t,;|\"'"


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path) -> Array:
    with blaming(path, "not a table of numbers"):
        with path.open("rb") as stream:
            content = stream.read(MAX_TEXT_BYTES + 1)
        if len(content) > MAX_TEXT_BYTES:
            raise UnsupportedError(
                f"a text PSF may have at most {MAX_TEXT_BYTES >> 20} MiB; use .npy or TIFF"
            )
        return parse_table(content)


def parse_table(content: bytes) -> Array:
    """The table as a 2-D array. Anything that could be read in two ways is refused."""
    lines = {
        number: text
        for number, line in enumerate(re.split(r"\r\n|\r|\n", _decoded(content)), start=1)
        if (text := _COMMENT.sub("", line)).strip(_PADDING)
    }
    if not lines:
        raise UnsupportedError("holds no values")
    _check_spaces_in_numbers(lines)
    separator = _separator([text for text in lines.values() if _is_mostly_numbers(text)])
    rows = _without_titles([Row(line, _cells(text, separator)) for line, text in lines.items()])
    rows = _without_empty_columns(rows)
    _check_rectangular(rows)
    values = np.array([[_value(cell, row.line) for cell in row.cells] for row in rows])
    _check_marks_in_numbers(rows, separator)
    if separator == ",":
        _check_separating_commas(rows)
    _check_no_column_numbers(rows[0], values)
    return values


def _decoded(content: bytes) -> str:
    encoding = next((e for mark, e in _ENCODING_OF_MARK.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    # Numbers are ASCII in every code page, so what fails to decode is in a title or is reported.
    text = content.decode(encoding or "utf-8", errors="replace").removesuffix("\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise UnsupportedError("neither a supported image nor a table of numbers")
    text = re.sub("[\ufeff\u200b]", "", text).replace("\u2212", "-").translate(_FULL_WIDTH)
    if re.search(r"\d[\t;]+[+-]?\d", text):  # Cells are parted, so these spaces group digits.
        text = _NO_BREAK_THOUSANDS.sub("", text)
    return "".join(" " if unicodedata.category(c) == "Zs" else c for c in text)


def _is_mostly_numbers(text: str) -> bool:
    words = [word for word in re.split(f"[{_PADDING}]+", text) if word]
    return bool(_NUMBER.fullmatch(words[0])) and _count_numbers(words) * 2 > len(words)


def _count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER.fullmatch(cell))


def _separator(lines: list[str]) -> str:
    """A comma parts the cells only if nothing else does; otherwise it is a decimal comma."""
    inner = "\n".join(line.strip(_PADDING) for line in lines)
    for mark in ";|":
        if mark in inner:
            return mark
    if re.search(r"[^,\s] +[^,\s]", inner):
        return " "
    return "\t" if re.search(r"[^,\s] *\t", inner) else ","


def _cells(text: str, separator: str) -> list[str]:
    text = text.rstrip(" \t,;|")
    if separator == " ":
        return [cell.strip("\"'") for cell in text.split()]
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop text above and below the table, but never a row of the table that has a typo."""
    numeric = [row for row in rows if _count_numbers(row.cells) == sum(map(bool, row.cells))]
    width = len(numeric[0].cells) if numeric else None

    def is_data(row: Row) -> bool:
        cells = [cell for cell in row.cells if cell]
        if cells and re.match(r"[+-]?[.,]?\d", cells[0]) and len(row.cells) == width:
            return True
        words = re.split(r"[\s;|]+", " ".join(cells))
        numbers = max(_count_numbers(cells), _count_numbers(words))
        return numbers * 2 > len(words) or (len(row.cells) == width and numbers * 2 >= len(cells))

    data = [index for index, row in enumerate(rows) if is_data(row)]
    if not data:
        raise UnsupportedError("neither a supported image nor a table of numbers")
    return rows[data[0] : data[-1] + 1]


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    return [Row(line, [c for i, c in enumerate(cells) if i in used]) for line, cells in rows]


def _check_rectangular(rows: list[Row]) -> None:
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    typical = next(row for row in rows if len(row.cells) == width)
    for row in rows:
        if len(row.cells) != width:
            raise UnsupportedError(
                f"line {row.line} has {len(row.cells)} value(s) but line {typical.line} has {width}"
            )


def _value(cell: str, line: int) -> float:
    if not cell:
        raise UnsupportedError(f"line {line} has an empty cell")
    if not _NUMBER.fullmatch(cell):
        raise UnsupportedError(f"line {line}: {cell[:40]!r} is not a number")
    value = float(cell.replace(",", ".").lower().replace("d", "e"))
    if not math.isfinite(value):
        raise UnsupportedError(f"line {line}: {cell[:40]!r} is not a finite number")
    return value


def _check_spaces_in_numbers(lines: dict[int, str]) -> None:
    """Between tabs or semicolons, "1 200" may be one value or two."""
    for line, text in lines.items():
        cells = re.split(r"[\t;|]", text.strip(_PADDING))
        if len(cells) == 1 or not _is_mostly_numbers(text):
            continue
        for cell in (cell.strip(_PADDING) for cell in cells):
            if _SPACED_THOUSANDS.fullmatch(cell):
                raise UnsupportedError(
                    f"line {line}: {cell[:40]!r} is ambiguous; part all the values in the same "
                    "way, and write them with no thousands separator"
                )


def _check_marks_in_numbers(rows: list[Row], separator: str) -> None:
    """Refuse commas and points that may group thousands, as in "900; 1,200"."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    marked = [(line, cell) for line, cell in cells if "," in cell or "." in cell]
    marks = {mark for _, cell in marked for mark in ",." if mark in cell}
    # Only spreadsheets group with points, and they part cells with semicolons or tabs.
    may_group = "," in marks or (bool(marks) and separator in ";\t")
    if len(marks) > 1 or (
        may_group
        and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in marked)
        and any(cell.isdigit() and cell.strip("0") for _, cell in cells)
    ):
        line, cell = next((each for each in marked if "," in each[1]), marked[0])
        raise UnsupportedError(
            f"line {line}: {cell!r} is ambiguous; part the values with spaces, and write them "
            "with a decimal point and no thousands separator"
        )


def _check_separating_commas(rows: list[Row]) -> None:
    """A lone "0,5" on each line, or the "05" of "0,05", may be a decimal cut in two."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    if any("." in cell or "," in cell for _, cell in cells):
        return
    suspects = [line for line, cell in cells if re.match(r"0\d", cell)]
    if suspects or len(rows[0].cells) == 2:
        raise UnsupportedError(
            f"line {(suspects or [rows[0].line])[0]}: the commas are ambiguous, as separators "
            "or decimal commas; use decimal points, or semicolons between the values"
        )


def _check_no_column_numbers(first: Row, values: Array) -> None:
    """pandas heads a table with 0, 1, 2, ..., which would outweigh the PSF below it."""
    counting = [str(column) for column in range(len(first.cells))]
    if len(counting) >= 3 and len(values) > 1 and first.cells == counting and values[1:].max() <= 1:
        raise UnsupportedError(
            f"line {first.line} looks like column numbers; delete it, or write 0.0 for its 0"
        )
