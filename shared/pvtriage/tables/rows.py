"""Blocks of lines to columns.

A block in which every line is a full row goes through pandas' C parser. That parser pads short
rows and keeps no line numbers, so any other block is read row by row, with the same result.
"""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from typing import cast

import numpy as np
import pandas as pd

from pvtriage.arrays import Floats, Ints
from pvtriage.tables.cells import Cells, PackedTexts
from pvtriage.tables.grid import cell_ends, packed_column
from pvtriage.tables.layout import Column, Layout
from pvtriage.tables.numbers import MISSING_NUMBER, NumberParser
from pvtriage.tables.text import Block, TextFile, count_of, error_at
from pvtriage.tables.units import squash

Columns = dict[str, Cells | Floats]

# Other words for none send their block row by row.
_USUAL_MISSING = ["", "-", "NA", "N/A", "NaN", "NAN", "nan", "NULL", "null"]
_BYTES_SAMPLED = 4096  # for spaces; one that is missed only sends its block row by row
_LINES_SAMPLED = 300  # for the decimal mark
_DIGIT = re.compile(r"\d")
_SUMMARY_WORDS = frozenset({"total", "totals", "grand total", "sum", "average", "mean"})


@dataclass
class _Tally:
    count: int = 0
    first_line: int = 0

    def add(self, line: int) -> None:
        self.count += 1
        self.first_line = self.first_line or line


class Rows:
    """One pass over the rows of data. Without `numbers`, every column stays text."""

    def __init__(self, text: TextFile, layout: Layout, numbers: NumberParser | None) -> None:
        self._path, self._blocks = text.place, iter(text)
        self._header = header = layout.header
        self._layout, self._numbers = layout, numbers
        self._top_rows = {_gist(row) for row in header.top_rows}
        top_cells = {cell.strip().casefold() for row in header.top_rows for cell in row}
        self._suspect_texts = _SUMMARY_WORDS | top_cells | {""}
        self._top_starts = {row[0].strip() for row in header.top_rows if row}
        self._categories = {c.index for c in layout.columns.values() if not c.field.units}
        self._distinct = {c.index for c in layout.columns.values() if c.is_distinct}
        self._time_at = layout.columns["time"].index if layout.is_loose else None
        self._remarks, self._short, self._cut_off = _Tally(), _Tally(), _Tally()

    def __iter__(self) -> Iterator[Columns]:
        for block in self._blocks:
            if (above := self._header.first_data_line - block.first_line) > 0:
                data = b"".join(block.data.split(b"\n", above)[above:])
                block = Block(data, self._header.first_data_line)
            if block.data and (columns := self._all_at_once(block) or self._row_by_row(block)):
                yield columns

    @property
    def warnings(self) -> list[str]:
        tallies = {
            "left out as a remark or a total": self._remarks,
            "shorter than the header, and read as if the last cells were empty": self._short,
            "cut off, and left out": self._cut_off,
        }
        return [
            f"line {tally.first_line} is {fate}"
            + (f", as are {tally.count - 1:,} more." if tally.count > 1 else ".")
            for fate, tally in tallies.items()
            if tally.count
        ]

    def _all_at_once(self, block: Block) -> Columns | None:
        data = block.data.rstrip(b"\n") + b"\n" if block.data.endswith(b"\n\n") else block.data
        self._learn_decimal_mark(data)
        if (full := self._full_rows(data)) is None:
            return None
        frame, packed = full
        lines = np.arange(len(frame)) + block.first_line
        columns: Columns = {}
        for name, column in self._layout.columns.items():
            if texts := packed.get(column.index):
                columns[name] = Cells(self._path, column.heading, texts, lines - lines[0], lines)
                continue
            series = frame[column.index]
            if series.dtype == np.float64:
                values = series.to_numpy(copy=True)
                values[values == MISSING_NUMBER] = np.nan
                columns[name] = column.unit.to_standard(values)
                continue
            cells = columns[name] = self._cells(column, series, lines)
            if not column.field.units and self._is_suspect(column, cells):
                return None
        return columns

    def _is_suspect(self, column: Column, cells: Cells) -> bool:
        if column.field.name == "status":  # any word may stand there, or none
            return False
        if column.index == self._time_at and not all(map(_DIGIT.search, cells.texts)):
            return True
        return not self._suspect_texts.isdisjoint(text.strip().casefold() for text in cells.texts)

    def _learn_decimal_mark(self, data: bytes) -> None:
        """From a few lines, so that the first block too is read at once."""
        if self._numbers is None or self._decimal_mark(quoted=b'"' in data):
            return
        lines = data.split(b"\n")
        sample = [line.decode() for line in lines[:: len(lines) // _LINES_SAMPLED + 1]]
        numeric = [c.index for c in self._layout.columns.values() if c.field.units]
        with suppress(csv.Error):
            self._numbers.learn(
                row[index]
                for row in csv.reader(sample, delimiter=self._header.separator)
                if len(row) >= len(self._header.headings) and row[0][:1].isdigit()
                for index in numeric
            )

    def _full_rows(self, data: bytes) -> tuple[pd.DataFrame, dict[int, PackedTexts]] | None:
        """None unless each line is a row as wide as the header, with plain numbers."""
        separator, width = self._header.separator, len(self._header.headings)
        lines = count_of("\n", data)
        separators = count_of(separator, data)
        if separators == lines * width:  # each row may have a trailing one
            data = data.replace(f"{separator}\n".encode(), b"\n")
            separators = count_of(separator, data)
        # pandas refuses a row wider than the first, so with this total none is narrower.
        if separators != lines * (width - 1) or b"#" in data or not data.endswith(b"\n"):
            return None
        used, packed = set(range(width)), {}
        if self._distinct:
            if (ends := cell_ends(data, separator, width)) is None:
                return None
            packed = {at: p for at in self._distinct if (p := packed_column(data, ends, at))}
            used = {column.index for column in self._layout.columns.values()} - packed.keys()
        frame = self._parsed(data, sorted(used)) if used else pd.DataFrame(index=range(lines))
        return (frame, packed) if frame is not None and frame.shape == (lines, len(used)) else None

    def _parsed(self, data: bytes, used: list[int]) -> pd.DataFrame | None:
        mark = self._decimal_mark(quoted=b'"' in data)
        numeric = {c.index for c in self._layout.columns.values() if c.field.units and mark}
        try:
            frame = pd.read_csv(
                BytesIO(data),
                sep=self._header.separator,
                decimal=mark or ".",
                header=None,
                usecols=used if self._distinct else None,  # with it, pandas checks no row's width
                dtype={at: self._dtype(at, numeric) for at in used},
                na_values=dict.fromkeys(numeric, _USUAL_MISSING),  # type: ignore[arg-type]
                keep_default_na=False,
                skipinitialspace=self._may_be_spaced(data),  # it costs a fifth of the time
                low_memory=False,
            )
        except ValueError:
            return None
        # Categories are quickest, but pandas makes numbers of them if it can: 1.10 becomes 1.1.
        texts = self._categories.intersection(frame.columns)
        if lost := {at for at in texts if not isinstance(frame[at].iloc[0], str)}:
            self._categories -= lost
            return self._parsed(data, used)
        return frame

    def _may_be_spaced(self, data: bytes) -> bool:
        """The one space in a logger's stamps is no reason to look for more."""
        if not self._distinct or b'"' in data:
            return b" " in data
        return data.count(b" ", 0, _BYTES_SAMPLED) > data.count(b"\n", 0, _BYTES_SAMPLED) + 1

    def _dtype(self, index: int, numeric: set[int]) -> str:
        if index in numeric:
            return "float64"
        return "category" if index in self._categories else "object"

    def _decimal_mark(self, quoted: bool) -> str | None:
        if self._numbers is None:
            return None
        if self._header.separator != ",":
            return self._numbers.decimal_mark
        if self._numbers.decimal_mark is None and not quoted:  # a decimal comma needs quotes
            return "."
        return "." if self._numbers.decimal_mark == "." else None

    def _row_by_row(self, block: Block) -> Columns:
        width = len(self._header.headings)
        rows, lines = [], []
        for line, row, ended in self._records(block):
            if self._is_data(line, row):
                if len(row) < width and not ended:
                    self._cut_off.add(line)
                    continue
                rows.append(row if len(row) == width else self._fitted(line, row))
                lines.append(line)
        numbered = np.array(lines)
        return {
            name: self._cells(
                column, pd.Series([row[column.index] for row in rows], dtype=object), numbered
            )
            for name, column in self._layout.columns.items()
            if rows
        }

    def _records(self, block: Block) -> Iterator[tuple[int, list[str], bool]]:
        """Each row with its line, and whether a line end follows it."""
        waiting = deque(block.data.splitlines(keepends=True))
        latest = b""

        def feed() -> Iterator[str]:
            nonlocal latest
            while waiting:
                latest = waiting.popleft()
                yield latest.decode()
                # The reader asks for more than the block only inside a quoted line break.
                if not waiting and (more := next(self._blocks, None)):
                    waiting.extend(more.data.splitlines(keepends=True))

        separator = self._header.separator
        reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True)
        while waiting:
            line = block.first_line + reader.line_num
            try:
                row = next(reader)
            except csv.Error:
                if line == block.first_line + reader.line_num - 1 and not latest.endswith(b"\n"):
                    self._cut_off.add(line)
                    return
                cause = 'a quote (") is not closed, or text follows it. Correct the cell.'
                raise error_at(self._path, line, cause) from None
            yield line, row, latest.endswith(b"\n")

    def _is_data(self, line: int, row: list[str]) -> bool:
        if not "".join(row).strip():
            return False
        first = row[0].strip().lstrip("\ufeff")
        if first in self._top_starts and _gist(row) in self._top_rows:
            return False
        if self._time_at is not None and not _DIGIT.search("".join(row[self._time_at :][:1])):
            if first and first == self._header.headings[0].name and "".join(row[1:]).strip():
                cause = "a header with other columns than the first. Split the file here."
                raise error_at(self._path, line, cause)
            self._remarks.add(line)
            return False
        if first[:1].isdigit():
            return True
        is_prose = (len(row) == 1 or " " in first) and not "".join(row[1:]).strip()
        if is_prose or first.startswith("#") or first.casefold().rstrip(":") in _SUMMARY_WORDS:
            self._remarks.add(line)
            return False
        return True

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        width = len(self._header.headings)
        if len(row) < width:
            if any(heading.name for heading in self._header.headings[len(row) :]):
                self._short.add(line)
            return row + [""] * (width - len(row))
        # One trailing separator is a habit; more can be decimal commas that moved the cells.
        if len(row) > width + 1 or row[-1].strip():
            raise error_at(
                self._path,
                line,
                f"{len(row)} cells, where the header has {width}. Put quotes round a value "
                f"that holds a {self._header.separator!r}, and give each row its own line.",
            )
        return row[:width]

    def _cells(self, column: Column, texts: "pd.Series[str]", lines: Ints) -> Cells:
        codes, distinct = texts.factorize()
        return Cells(self._path, column.heading, cast("list[str]", distinct.tolist()), codes, lines)


def _gist(row: Sequence[str]) -> str:
    return "\n".join(map(squash, row)).rstrip()
