"""A table whose header is known. Only the columns that a reader asks for are loaded."""

import functools
from collections.abc import Callable, Iterable

import attrs
import numpy as np
import pyarrow as pa

from forefolio.errors import InputError
from forefolio.limits import require_within
from forefolio.readers.column import PADDING, Column
from forefolio.readers.dates import parse_dates, proven_order
from forefolio.readers.layout import BLANK, DATE, FIGURE, TEXT, Layout, Row, kind_of
from forefolio.readers.numbers import DecimalMark, parse_numbers, proven_mark
from forefolio.readers.reading import Reading, and_more, counted, quoted
from forefolio.readers.spellings import spell
from forefolio.readers.vocabulary import TOTALS, fold

TABLE_CELLS = 1_000_000_000  # rows x columns, of a file and of what is made from it


@attrs.frozen(eq=False)
class Cells:
    """Some columns of everything under a header."""

    columns: dict[int, pa.ChunkedArray]
    rows: np.ndarray  # the number of each row in its file
    short: list[int] = attrs.Factory(list)  # the numbers of rows with fewer cells than the header


@attrs.define(eq=False, slots=False)
class Table:
    """One table of one file. ``load`` comes before any column is read."""

    name: str
    stem: str | None  # the file's name without folder or extension
    layout: Layout
    fetch: Callable[[list[int]], Cells]
    reading: Reading
    separator: str | None = None
    footers: list[Row] = attrs.Factory(list)
    day_first: bool | None = None
    _cells: Cells = attrs.field(init=False)
    _kept: np.ndarray | None = attrs.field(init=False, default=None)

    def __attrs_post_init__(self) -> None:
        dates = {
            cell for row in self.layout.sample for cell in row if "/" in cell or "-" in cell[1:]
        }
        spellings = [parts for cell in sorted(dates) if (parts := spell(cell))]
        self.day_first = proven_order(spellings)

    @property
    def names(self) -> Row:
        return self.layout.names

    def sample(self, place: int) -> Row:
        """The cells of a column in the first rows, without the missing ones."""
        return [row[place] for row in self.layout.sample if kind_of(row[place]) != BLANK]

    def kind(self, place: int) -> str:
        """What most of a column's first cells look like."""
        kinds = [kind_of(cell) for cell in self.sample(place)[:25]]
        return max((FIGURE, DATE, TEXT), key=kinds.count) if kinds else BLANK

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def load(self, places: Iterable[int]) -> None:
        """Read these columns, and set aside the rows that are not data."""
        key, wanted = self.layout.key, set(places)
        unused = [name for place, name in enumerate(self.names) if name and place not in wanted]
        self._cells = self.fetch(sorted(wanted if key is None else wanted | {0, key}))
        self._kept = None
        if key is not None:
            keep = _Remarks(self, self._cells, key).rows_of_data()
            self._kept = None if keep.all() else np.flatnonzero(keep)
        if not len(self.rows):
            raise self.error("there are no rows of data.")
        if len(short := np.intersect1d(self._cells.short, self.rows if self._cells.short else [])):
            self.reading.suspicious.append(
                f"{self.name}, row {short[0]}{and_more(len(short))}: fewer cells than the header "
                "has. The last columns were read as blank; is the file cut short?"
            )
        if unused:
            self.reading.dropped.append(f"Columns not used: {', '.join(unused)}.")

    @property
    def rows(self) -> np.ndarray:
        """The number in the file of each row of data."""
        return self._cells.rows if self._kept is None else self._cells.rows[self._kept]

    def column(self, place: int) -> Column:
        cells = self._cells.columns[place]
        if self._kept is not None:
            cells = cells.take(self._kept)
        return Column(cells, self.rows, self.names[place], self.name)

    def release(self, place: int) -> None:
        """Free a column that has been read."""
        del self._cells.columns[place]
        if len(self._cells.rows) > 100_000:
            pa.default_memory_pool().release_unused()

    def numbers(self, place: int, *, counts: bool = False) -> tuple[np.ndarray, bool]:
        """A column's values as written, and whether they carry a percent sign."""
        return parse_numbers(self.column(place), self.decimal_mark, counts=counts)

    def dates(self, place: int, *, periods: bool = False) -> np.ndarray:
        return parse_dates(self.column(place), self.reading, self.day_first, periods=periods)

    @functools.cached_property
    def decimal_mark(self) -> DecimalMark:
        mark = proven_mark({cell for row in self.layout.sample for cell in row})
        is_japanese = any("\u3040" <= letter <= "\u9fff" for letter in "".join(self.names))
        if mark == "," and self.reading.hints.decimal != ".":
            self.reading.understood.append("Numbers have a decimal comma.")
        elsewhere = mark or ("." if is_japanese else None)
        return DecimalMark(self.reading.hints.decimal, elsewhere, self.separator != ";")


def cells_of_rows(
    rows: Iterable[tuple[int, Row]], places: list[int], width: int, source: str
) -> Cells:
    """Columns out of numbered rows of any length."""
    numbers, kept, short = [], [], []
    for number, row in rows:
        if len(row) < width:
            short.append(number)
            row = row + [""] * (width - len(row))
        elif any(cell.strip() for cell in row[width:]):
            if any(kind_of(cell.strip()) in (FIGURE, DATE) for cell in row[:width]):
                raise InputError(
                    f"{source}, row {number}: {len(row)} cells under a header of {width}. "
                    "Is there a separator inside a number or a name that is not in quotes?"
                )
            row = [" ".join(row), *[""] * (width - 1)]  # a sentence with commas
        numbers.append(number)
        kept.append(row)
    columns = {
        place: pa.chunked_array([[row[place] or None for row in kept]], pa.string())
        for place in places
    }
    return Cells(columns, np.array(numbers, np.int32), short)


def require_table_within(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large to hold."""
    require_within(f"The number of cells (rows x columns) in {name}", rows * columns, TABLE_CELLS)


@attrs.define
class _Remarks:
    """Tells data from blank rows, repeated headers, further tables and footers.

    A row with figures but a faulty key counts as data, so that reading it ends in an error.
    """

    table: Table
    cells: Cells
    key: int

    def rows_of_data(self) -> np.ndarray:
        keep = self._kinds(self.key) > 1
        if len(keep) and self.table.kind(self.key) != DATE:
            last = len(keep) - 1 - int(np.argmax(keep[::-1]))
            keep[last] &= not _is_total(self._row(last))
        if keep.all():
            return keep
        others = np.flatnonzero(~keep)
        kinds = np.array([self._kinds(place, others) for place in self.cells.columns])
        filled = kinds.any(axis=0)
        if blank := np.count_nonzero(~filled):
            self.table.reading.dropped.append(f"{counted(blank, 'blank row')}.")
        end = np.flatnonzero(keep)[-1] if keep.any() else -1
        has_figures = (kinds > 1).any(axis=0)
        faulty = has_figures & ((others < end) | (self._kinds(self.key, others) == 0))
        keep[others[faulty]] = True
        words = others[(kinds == 1).any(axis=0)]  # only these can be remarks
        return self._chosen_block(keep, self._block_starts(keep, words, end))

    def _block_starts(self, keep: np.ndarray, worded: np.ndarray, end: int) -> list[int]:
        starts, title, remarks = [0], None, []
        reading, names = self.table.reading, self.table.names
        header = [names[place] for place in self.cells.columns]
        for at in worded:
            row = self._row(at)
            place = f"{self.table.name}, row {self.cells.rows[at]}"
            text = quoted(" ".join(filter(None, row)))
            if row == header:
                keep[at] = False
                if title is not None and not keep[title:at].any():
                    starts.append(at)
                    remarks = [remark for remark in remarks if keep[remark[0] : at].any()]
                reading.dropped.append(f"{place}: the header again.")
            elif at > end and (_is_total(row) or not keep[at]):
                keep[at] = False
                self.table.footers.append(row)
                reading.dropped.append(f"{place}: the footer {text}.")
                if not _is_total(row) and FIGURE in map(kind_of, row):
                    reading.suspicious.append(f"{place}: {text} was dropped as a footer.")
            elif not keep[at] and sum(map(bool, row)) > max(1, len(row) // 2):
                starts.append(-at)  # a table with other columns
                remarks = [remark for remark in remarks if keep[remark[0] : at].any()]
            elif not keep[at]:
                title = at
                remarks += [] if text[1] == "#" else [(at, f"{place}: {text} was dropped.")]
        reading.suspicious.extend(message for _, message in remarks)
        return starts

    def _chosen_block(self, keep: np.ndarray, starts: list[int]) -> np.ndarray:
        reading, edges = self.table.reading, [*map(abs, starts), len(keep)]
        chosen = reading.hints.block or 1
        if chosen > len(starts) or starts[chosen - 1] < 0:
            raise self.table.error(f"there is no block {chosen} with the columns of the first.")
        if len(starts) > 1:
            message = (
                f"{self.table.name} holds {len(starts)} tables, the second from row "
                f"{self.cells.rows[edges[1]]}. Only block={chosen} was read."
            )
            (reading.dropped if reading.hints.block else reading.suspicious).append(message)
        keep[: edges[chosen - 1]] = keep[edges[chosen] :] = False
        return keep

    def _kinds(self, place: int, among: np.ndarray | None = None) -> np.ndarray:
        """For each cell, 0 if it is blank, 1 for text and 2 for a figure or a date."""
        cells = self.cells.columns[place]
        column = Column(cells if among is None else cells.take(among), self.cells.rows, "", "")
        codes, texts = column.distinct()
        ranks = {BLANK: 0, TEXT: 1, FIGURE: 2, DATE: 2}
        kinds = [
            2 if t[:4].isdigit() and len(t) == 10 else ranks[kind_of(t)] for t in texts.tolist()
        ]
        return np.array(kinds, np.int8)[codes]

    def _row(self, at: int) -> Row:
        return [(cells[at].as_py() or "").strip(PADDING) for cells in self.cells.columns.values()]


def _is_total(row: Row) -> bool:
    return any(fold(cell) in TOTALS for cell in row)
