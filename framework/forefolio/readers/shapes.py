"""The shape of a table of dated series: wide, long, or fields (open, close...) of each asset."""

import itertools
import re
from collections.abc import Mapping

import attrs

from forefolio.errors import listing
from forefolio.readers.layout import BLANK, DATE, FIGURE, TEXT, kind_of
from forefolio.readers.naming import by_meaning, hinted_columns, note_meaning, place_of
from forefolio.readers.reading import counted
from forefolio.readers.spellings import spell
from forefolio.readers.table import Table
from forefolio.readers.titles import stated_asset
from forefolio.readers.vocabulary import SERIES, fold, look_up, meaning_of

_TOKEN = re.compile(r"[^\s._:|,()'\"\[\]]+")
_TICKER = re.compile("[A-Z]{1,4}")
_TERMS = ("tenor", "days", "months", "years")
_SPLIT_FIELDS = {"adjusted", "close", "companion"}  # "Russell Value" is a name, not a field
_CALENDAR = (("year", "jahr", "année", "año", "年"), ("month", "monat", "mois", "mes", "月"))
_CALENDAR_DAY = ("day", "tag", "jour", "día", "日")


@attrs.frozen
class Subject:
    """What a reader looks for. Meanings are those of ``SERIES``, the preferred first."""

    values: tuple[str, ...]
    labels: tuple[str, ...]  # what tells the series of a long table apart
    dated: bool = True


@attrs.frozen
class Shape:
    """Where the series are. In a long table, ``label`` names them and ``values`` has one entry."""

    values: list[tuple[str, int]]  # the name and the position of each column of figures
    dates: list[int]  # none, one, or one at the left of each group of columns
    label: int | None = None
    label_meaning: str | None = None
    calendar: tuple[int, ...] = ()  # the year, the month and maybe the day, where they stand apart
    currency: int | None = None  # of a long curve


def find_shape(table: Table, subject: Subject) -> Shape:
    """The shape of a table, from the hints, the header and the first rows."""
    roles = ("date", *subject.labels, *subject.values, "value")
    hinted = hinted_columns(table, roles)
    if sum(kind_of(name) == DATE for name in table.names) > max(len(table.names) / 2, 1):
        raise table.error("the dates run along the header; transpose the table to a row a date.")
    calendar = () if "date" in hinted else _calendar(table)
    dates = [hinted["date"]] if "date" in hinted else [] if calendar else _dates(table, subject)
    for place in dates[:1]:
        note_meaning(table, place, "date")
    free = {p: name for p, name in enumerate(table.names) if p not in (*dates, *calendar)}
    label, label_meaning = _label(table, subject, hinted, free, dates)
    figures = {
        place: name
        for place, name in free.items()
        if place != label and _holds_figures(table, place)
    }

    chosen = {name: place for name, place in hinted.items() if name not in roles}
    hinted_values = [hinted[name] for name in (*subject.values, "value") if name in hinted]
    listed = table.reading.hints.columns
    if listed and not isinstance(listed, Mapping) and list(listed) != table.names:
        places = [place_of(table, name) for name in listed]
        figures = {p: table.names[p] for p in places if p in free and p != label}
    if label is not None:
        value = next(iter([*hinted_values, *chosen.values()]), None)
        value = _long_value(table, subject, figures) if value is None else value
        note_meaning(table, label, f"the {label_meaning} of each row")
        note_meaning(table, value, "the values")
        currency = (
            by_meaning(free, SERIES).get("currency", [None])[0] if label_meaning in _TERMS else None
        )
        return Shape([(table.names[value], value)], dates, label, label_meaning, calendar, currency)

    if chosen:
        values = list(chosen.items())
    elif hinted_values:
        values = [(stated_asset(table) or table.names[hinted_values[0]], hinted_values[0])]
    else:
        values = _fields(table, subject, figures) or _wide(table, figures)
    return Shape(values, dates, calendar=calendar)


def _calendar(table: Table) -> tuple[int, ...]:
    folded = [fold(name) for name in table.names]
    if any(name in ("date", "datum", "fecha", "日付") for name in folded):
        return ()
    places = []
    for part in (*_CALENDAR, _CALENDAR_DAY):
        found = [folded.index(fold(word)) for word in part if fold(word) in folded]
        if not found or not all(cell.isdigit() for cell in table.sample(found[0])):
            break
        places.append(found[0])
    return tuple(places) if len(places) > 1 else ()


def _dates(table: Table, subject: Subject) -> list[int]:
    def spelled(place: int) -> bool:
        return any(spell(cell) for cell in table.sample(place)[:5])

    names = dict(enumerate(table.names))
    bare = {place: re.sub(r"\.\d+$", "", name) for place, name in names.items()}  # pandas' Date.1
    named = {p: name for p, name in bare.items() if meaning_of(name, SERIES) == "date"}
    has_index = not names[0] and table.kind(0) == DATE  # then DAY or DATA may be a ticker
    named = {} if has_index and all(table.kind(p) != DATE for p in named) else named
    usable = {p: name for p, name in named.items() if spelled(p) or table.reading.hints.date_format}
    if usable:
        return by_meaning(usable, SERIES)["date"]
    if not subject.dated and any(meaning_of(name, SERIES) == "weight" for name in table.names):
        return []  # the other dates in a list of holdings are maturities and the like
    dated = [p for p in names if table.kind(p) == DATE and not _is_term(names[p])]
    if dated:
        return dated if len({names[place] for place in dated}) == 1 else dated[:1]
    compact = re.compile(r"(19|20)\d\d(0\d|1[012])([0-3]\d)?")
    for place in (0, len(names) - 1):
        if (cells := table.sample(place)) and all(map(compact.fullmatch, cells)):
            return [place]
    return [place for place, name in named.items() if fold(name) == "date"][:1]


def _label(
    table: Table, subject: Subject, hinted: dict[str, int], free: dict[int, str], dates: list[int]
) -> tuple[int | None, str | None]:
    for meaning in subject.labels:
        if meaning in hinted:
            return hinted[meaning], meaning
    days = table.sample(dates[0]) if dates else []
    dates_repeat = not dates or len(set(days)) < len(days)

    def can_label(place: int) -> bool:  # a stock called ID has prices, not names
        cells = table.sample(place)
        if table.kind(place) == TEXT:
            return True
        return (
            bool(cells)
            and (dates_repeat or len(set(cells)) < len(cells) / 2 or len(days) == 1)
            and all(
                re.fullmatch(r"\d+(\.0)?|.*[^\d.,].*", c) or _is_term(free[place]) for c in cells
            )
        )

    meanings = by_meaning({p: name for p, name in free.items() if look_up(name, SERIES)}, SERIES)
    known = [(meanings[m][0], m) for m in subject.labels if m in meanings]
    known = [(place, meaning) for place, meaning in known if can_label(place)]
    if known:
        varying = (entry for entry in known if len(set(table.sample(entry[0]))) > 1)
        return next(varying, known[0])
    texts = [place for place in free if table.kind(place) == TEXT]
    texts = [place for place in texts if len(set(table.sample(place))) > 1 or not dates]
    return (texts[0], subject.labels[0]) if texts and dates_repeat else (None, None)


def _is_term(name: str) -> bool:
    return meaning_of(name, SERIES) in _TERMS


def _holds_figures(table: Table, place: int) -> bool:
    name, cells = table.names[place], table.sample(place)
    if table.kind(place) in (TEXT, DATE) and not any(kind_of(cell) == FIGURE for cell in cells):
        return False
    if re.fullmatch(r"|unnamed\d+|index|level0|no|nr|row", fold(name)) and len(cells) > 1:
        counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
        steps = {later - earlier for earlier, later in itertools.pairwise(counts)}
        if len(counts) == len(cells) and (place == 0 or steps == {1}):
            return False  # row numbers
    return bool(name or cells) or any(row[place] for row in table.layout.levels)


def _long_value(table: Table, subject: Subject, figures: dict[int, str]) -> int:
    meanings = by_meaning(figures, SERIES)
    for meaning in subject.values:
        if len(meanings.get(meaning, ())) == 1:
            return meanings[meaning][0]
    filled = [place for place in figures if table.kind(place) != BLANK] or list(figures)
    if len(filled) == 1 and meaning_of(figures[filled[0]], SERIES) != "companion":
        return filled[0]
    raise table.error(
        f"which of the columns ({listing(filter(None, table.names))}) holds the values? "
        'Say so with columns={"value": ...}.'
    )


def _fields(table: Table, subject: Subject, figures: dict[int, str]) -> list[tuple[str, int]]:
    """One column for each asset, where columns are fields such as open and close."""
    fields_by_asset: dict[str, dict[int, str]] = {}
    for place, (asset, field) in _assets_and_fields(table, subject, figures).items():
        fields_by_asset.setdefault(asset, {})[place] = field
    values = []
    for asset, fields in fields_by_asset.items():
        meanings = by_meaning(fields, SERIES)
        best = next((meaning for meaning in subject.values if meaning in meanings), None)
        companions = sum(meaning_of(field, SERIES) == "companion" for field in fields.values())
        unknown = sum(not look_up(field, SERIES) for field in fields.values())
        if best is None and companions >= max(unknown, 3):  # bars, whose close has a longer name
            meanings = by_meaning({p: _close_in(name) for p, name in fields.items()}, SERIES)
            best = next((meaning for meaning in ("adjusted", "close") if meaning in meanings), None)
        if best is None and companions >= max(unknown, 3):
            raise table.error(
                f"none of {listing(fields.values())} is a closing price; choose a column with "
                'columns={"value": ...}.'
            )
        if best is None:
            return []
        may_be_asset = best in ("value", "returns", "weight") or _TICKER.fullmatch(
            fields[meanings[best][0]]
        )
        if may_be_asset and unknown > companions:
            return []  # Value beside Growth, or NAV beside IBM
        if len(meanings[best]) > 1:
            raise table.error(
                f"several columns are called {fields[meanings[best][0]]!r}; name each asset's "
                'by its number, as in columns={"SPX": 2, "NKY": 4}.'
            )
        place = meanings[best][0]
        values.append((asset or stated_asset(table) or fields[place], place))
        table.reading.understood.append(f"Column {fields[place]!r}: the values of {values[-1][0]}.")
    return values


def _close_in(name: str) -> str:
    """The plain word for a column whose name starts or ends with a word for a close."""
    tokens = _TOKEN.findall(name)
    for words in (tokens[:2], tokens[-2:], tokens[:1], tokens[-1:]):
        if meaning_of(" ".join(words), SERIES) in ("adjusted", "close"):
            return " ".join(words)
    return ""


def _assets_and_fields(
    table: Table, subject: Subject, figures: dict[int, str]
) -> dict[int, tuple[str, str]]:
    rows = [table.names, *table.layout.levels]

    def field_count(row: list[str]) -> int:
        wanted = (*subject.values, "companion")
        return sum(meaning_of(row[place], SERIES) in wanted for place in figures)

    fields = max(rows, key=field_count)
    if not field_count(fields):
        split = {place: _split(name, subject) for place, name in figures.items()}
        found = {place: parts for place, parts in split.items() if parts}
        return found if len(found) == len(split) else {}

    others = [_filled_rightwards(row) for row in rows if not field_count(row) and any(row)]
    assets = max(others, key=lambda row: len({row[place] for place in figures}), default=None)
    repeats = len({fields[place] for place in figures}) < len(figures)
    is_ticker_row = assets is not None and (
        not any(table.layout.titles) or meaning_of(assets[0], SERIES) == "asset"
    )
    if assets is None or not (repeats or is_ticker_row):
        return {place: ("", fields[place]) for place in figures}
    return {place: (assets[place], fields[place]) for place in figures}


def _split(name: str, subject: Subject) -> tuple[str, str] | None:
    """The asset and the field in ``AAPL.Adjusted``, ``Adj Close_AAPL`` or ``('Close', 'AAPL')``."""
    tokens = list(_TOKEN.finditer(name))
    cuts = [(tokens[:at], tokens[at:]) for at in range(1, min(len(tokens), 8))]
    for asset, field in [*cuts, *(cut[::-1] for cut in reversed(cuts))]:
        text = name[field[0].start() : field[-1].end()]
        if meaning_of(text, SERIES) in {*subject.values, "companion"} & _SPLIT_FIELDS:
            return name[asset[0].start() : asset[-1].end()], text
    return None


def _filled_rightwards(row: list[str]) -> list[str]:
    filled: list[str] = []
    for cell in row:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _wide(table: Table, figures: dict[int, str]) -> list[tuple[str, int]]:
    values = [(name, place) for place, name in figures.items() if name]
    if len(figures) == 1 and not values:
        values = [(stated_asset(table) or "value", next(iter(figures)))]
    elif not any(table.names):
        raise table.error(
            f'there is no header; name the {len(table.names)} columns with columns=["date", ...].'
        )
    elif unnamed := [str(place + 1) for place, name in figures.items() if not name]:
        table.reading.suspicious.append(
            f"{table.name}: column {listing(unnamed)} has figures but no name, and was left out."
        )
    if not values:
        raise table.error(
            f"none of the columns ({listing(filter(None, table.names))}) has figures."
        )
    table.reading.understood.append(f"A wide table of {counted(len(values), 'column')} of values.")
    return values
