"""The shape of a table of options: long, calls beside puts, or a grid with a column per point."""

import re
import unicodedata

import attrs
import numpy as np

from forefolio.errors import listing, require_known
from forefolio.readers.dates import parse_day
from forefolio.readers.layout import BLANK, DATE, FIGURE, kind_of
from forefolio.readers.naming import by_meaning, hinted_columns, note_meaning
from forefolio.readers.reading import counted
from forefolio.readers.spellings import spell
from forefolio.readers.symbols import is_contract
from forefolio.readers.table import Table
from forefolio.readers.tenors import tenor_days
from forefolio.readers.vocabulary import OPTIONS, SIDES, fold, look_up, meaning_of

PRICES = ("bid", "ask", "mid", "last")
_TERMS = ("expiry", "days", "months", "years", "tenor")
_PER_SIDE = (*PRICES, "iv", "delta", "volume", "open_interest", "last_trade", "contract")
_MEANINGS = {meaning for meaning, _ in OPTIONS.values()} - {"symbol"}
_MEANINGS |= {f"{side}_{meaning}" for side in ("call", "put") for meaning in _PER_SIDE}

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_FIGURE = r"(-?\d+(?:[.,]\d+)?)"
_TENOR = re.compile(
    r"(?<![\d.])\d+(?:\.\d+)? ?(?:days?|months?|mths?|weeks?|years?|[dwmy])(?![a-z])"
)
_DELTAS = (
    re.compile(rf"{_FIGURE} ?(?:d|delta|δ)? ?(?P<side>call|put|c|p)\b(?! ?\d+(?![\ddwmy]))"),
    re.compile(rf"\b(?P<side>call|put|c|p) ?(?:imp vol )?(?:d|delta)? ?{_FIGURE}"),
    re.compile(rf"{_FIGURE} ?(?:delta|δ)(?P<side>)"),
    re.compile(rf"\b(?:delta|δ) ?{_FIGURE}(?P<side>)"),
)
_LEVEL = re.compile(rf"(?:iv|vol|imp ?vol|m|k|mny|moneyness)? ?{_FIGURE} ?(%)? ?(?:mny)?(?: df)?")


@attrs.frozen
class Part:
    """One quote from each row: where its columns are, and what their header says of them all."""

    places: dict[str, int]
    fixed: dict[str, float | np.datetime64] = attrs.Factory(dict)  # "type" is 1 or -1


def find_parts(table: Table) -> list[Part]:
    """The parts of a table of options."""
    hinted = hinted_columns(table, _MEANINGS)
    require_known("meaning in columns", hinted, _MEANINGS)
    names = {
        place: re.sub(r"(?<=\D)\.\d$", "", name)  # pandas calls a second Bid "Bid.1"
        for place, name in enumerate(table.names)
        if place not in hinted.values()
    }
    found = _resolved(table, names)
    sides = _sides(table, names, found, hinted)
    shared = {m: places for m, places in found.items() if not (sides and m in _PER_SIDE)}
    for meaning, places in shared.items():
        if len({tuple(table.sample(place)) for place in places}) > 1 and meaning not in hinted:
            raise table.error(
                f"several columns are called {table.names[places[0]]!r}; choose one by its number, "
                f'as in columns={{"{meaning}": {places[0] + 1}}}.'
            )
    common = {meaning: places[0] for meaning, places in shared.items()}
    if hinted.keys() & _TERMS:
        common = {meaning: place for meaning, place in common.items() if meaning not in _TERMS[1:]}
    common |= {m: place for m, place in hinted.items() if not m.startswith(("call_", "put_"))}

    if common.keys() & _TERMS[:-1]:
        common.pop("tenor", None)

    if sides:
        common.pop("type", None)
        table.reading.understood.append("Calls beside puts.")
        parts = [Part(common | places, {"type": sign}) for sign, places in sides.items()]
    elif common.keys() & {*PRICES, "iv"}:
        parts = [Part(common)]
    else:
        parts = _grid(table, common, hinted)
    for meaning, place in parts[0].places.items():
        if len(parts) <= 2 or meaning != "iv":
            note_meaning(table, place, meaning)
    return parts


def _resolved(table: Table, names: dict[int, str]) -> dict[str, list[int]]:
    """Columns by meaning, where the cells decide what a name leaves open."""
    names = dict(names)
    for place, name in names.items():
        meaning, cells = meaning_of(name, OPTIONS), table.sample(place)[:5]
        is_side = meaning is None and meaning_of(name, SIDES)
        if any(map(is_contract, cells)):
            names[place] = "contract"
        elif fold(name) in ("vol", "index") and _are_fractions(cells):
            names[place] = "sigma" if fold(name) == "vol" else "s0"  # words of a low rank
        elif meaning == "expiry" and cells and all(map(_is_length_of_time, cells)):
            names[place] = "tenor"
        elif meaning == "type" and cells and not any(meaning_of(c, SIDES) for c in cells):
            names[place] = "type" if fold(name) not in ("type", "kind", "side") else ""
        elif meaning in ("last_trade", "underlying") and _are_prices(cells):
            names[place] = "last" if meaning == "last_trade" else "spot"
        elif is_side and table.kind(place) == FIGURE:
            names[place] = "price"
    found = by_meaning(names, OPTIONS)
    if "symbol" in found:
        found.setdefault("underlying", found.pop("symbol"))
    if "date" not in found:  # an index of dates that has no name
        unnamed = [p for p, name in names.items() if not name and table.kind(p) == DATE]
        found |= {"date": unnamed[:1]} if unnamed else {}
    for place in found.get("volume", []):
        if fold(names[place]) == "vol" and not found.keys() & {*PRICES, "iv"}:
            found["iv"] = found.pop("volume")
    return found


def _is_length_of_time(cell: str) -> bool:
    return kind_of(cell) == FIGURE and not spell(cell)


def _are_prices(cells: list[str]) -> bool:
    return any(re.fullmatch(r"[\d,]+\.\d+", cell) for cell in cells)


def _are_fractions(cells: list[str]) -> bool:
    """Not counts, which may be written 12.0 or 1.200."""
    return any(re.fullmatch(r"(0\.|[\d,]+\.(?!\d{3}$))\d*[1-9]\d*", cell) for cell in cells)


def _sides(
    table: Table, names: dict[int, str], found: dict[str, list[int]], hinted: dict[str, int]
) -> dict[int, dict[str, int]]:
    """The columns of the calls (1) and of the puts (-1), if the table has both in a row."""
    worded: dict[str, dict[int, str]] = {"call": {}, "put": {}}
    for place, name in names.items():
        if fold(name) not in OPTIONS and (split := _side_and_rest(name)):
            worded[split[0]][place] = split[1]
    sides = {
        side: {m: places[0] for m, places in _resolved(table, own).items() if m in _PER_SIDE}
        for side, own in worded.items()
    }
    repeated = {m: places for m, places in found.items() if m in _PER_SIDE and len(places) == 2}
    if repeated.keys() & {*PRICES, "iv"} and "type" not in {**found, **hinted}:
        for at, side in enumerate(_left_and_right(table)):
            sides[side] = {meaning: places[at] for meaning, places in repeated.items()} | sides[
                side
            ]
    for meaning, place in hinted.items():
        side, _, rest = meaning.partition("_")
        if side in sides:
            sides[side][rest] = place
    quoted = {side: places for side, places in sides.items() if places.keys() & {*PRICES, "iv"}}
    return {1 if side == "call" else -1: places for side, places in quoted.items()}


def _side_and_rest(name: str) -> tuple[str, str] | None:
    """``("call", "bid")`` for Call Bid, bid_call, C_BID, cBid or callbid."""
    words = _WORD.findall(unicodedata.normalize("NFKC", name))
    cuts = [(words[0], words[1:]), (words[-1], words[:-1])] if len(words) > 1 else []
    folded = fold(name)
    for word in ("calls", "puts", "call", "put", "c", "p", fold("コール"), fold("プット")):
        cuts += [(word, [folded.removeprefix(word)]), (word, [folded.removesuffix(word)])]
    for word, rest in cuts:
        side = meaning_of(word, SIDES)
        if side and meaning_of("".join(rest), OPTIONS) in (*_PER_SIDE, "symbol"):
            return side, "".join(rest)
    return None


def _left_and_right(table: Table) -> tuple[str, str]:
    for row in (table.names, *reversed(table.layout.titles)):
        sides = [
            meaning_of(cell.split()[0], SIDES) for cell in row if not look_up(cell or "k", OPTIONS)
        ]
        if len(order := list(dict.fromkeys(filter(None, sides)))) == 2:
            return order[0], order[1]
    return "call", "put"  # every vendor's order; prices that say otherwise are reported


def _grid(table: Table, common: dict[str, int], hinted: dict[str, int]) -> list[Part]:
    """A part for each column whose header is a point of an implied-volatility surface."""
    headers = {p: name for p, name in enumerate(table.names) if p not in common.values()}
    points = {place: _point(table, name) for place, name in headers.items()}
    for level in table.layout.levels:  # a tenor may stand above several columns
        above = ""
        for place in headers:
            above = level[place] or above
            points[place] = _point(table, above) | points[place]
    points = {p: point for p, point in points.items() if point and table.kind(p) in (FIGURE, BLANK)}
    if len(points) < 2:
        known = listing(filter(None, table.names)) or "columns without a header"
        raise table.error(
            f"there is no bid and ask, mid, last price or implied volatility among {known}. Name "
            'the columns, as in columns={"bid": ..., "ask": ...} or {"call_bid": ...}.'
        )

    rest = [place for place in headers if place not in points and table.kind(place) != BLANK]
    given = {*common, *next(iter(points.values()))}
    if rest and rest[0] == 0:  # the corner of a grid is often blank, or names both axes
        cells = table.sample(0)
        if given.isdisjoint(_TERMS) and all(map(tenor_days, cells)):
            common = common | {"tenor": 0}
        elif not given & {"strike", "moneyness", "delta", "level", "percent"}:
            axis = _axis(table, [{"percent": 1} if "%" in cell else {} for cell in cells], common)
            common = common | {axis: 0}
    if any(point.keys() & {"level", "percent", "atm"} for point in points.values()):
        axis = _axis(table, list(points.values()), common)
        _place_on_axis(list(points.values()), axis)
    table.reading.understood.append(
        f"A grid with {counted(len(points), 'column')} of volatilities."
    )
    return [Part(common | {"iv": place}, point) for place, point in points.items()]


def _point(table: Table, header: str) -> dict:
    """What a header such as ``90%``, ``25D Put``, ``3M`` or ``30DAY_IMPVOL_95.0%MNY`` fixes."""
    if kind_of(header) == DATE and (parts := spell(header)) and parts.day:
        return {
            "expiry": parse_day(header, f"{table.name}, header", table.reading, table.day_first)
        }
    text = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", header).lower())
    point: dict = {}
    for form in _DELTAS:
        if found := form.search(text):
            figure = next(group for group in found.groups() if group and group[-1].isdigit())
            delta = float(figure.replace(",", "."))
            sign = -1 if found["side"].startswith("p") or delta < 0 else 1
            point = {"delta": sign * abs(delta) / (100 if abs(delta) >= 1 else 1), "type": sign}
            text = form.sub(" ", text, count=1)
            break
    if (tenor := _TENOR.search(text)) and (days := tenor_days(tenor[0])):
        point["days"], text = days, _TENOR.sub(" ", text, count=1)
    elif days := tenor_days(header) if not point else None:
        return {"days": days}
    if re.search(r"\batmf?\b", text):
        point["atm"] = 1
    elif "delta" not in point and (level := _LEVEL.fullmatch(" ".join(text.split()))):
        point["percent" if level[2] else "level"] = float(level[1].replace(",", "."))
    return point


def _axis(table: Table, points: list[dict], common: dict[str, int]) -> str:
    """Whether the bare figures of a grid are moneyness, deltas or strikes."""
    if table.reading.hints.grid:
        return table.reading.hints.grid
    if any("delta" in point for point in points):
        return "delta"
    stated = fold(" ".join([*table.names, *(c for row in table.layout.titles for c in row)]))
    words = [word for word in ("moneyness", "delta", "strike") if word in stated]
    figures = [point[key] for point in points for key in ("level", "percent") if key in point]
    in_percent = any("percent" in point for point in points)
    if len(words) == 1 and not (in_percent and words == ["strike"]):
        return words[0]
    if figures:
        low, high = min(figures), max(figures)
        spots = (
            [float(c) for c in table.sample(common["spot"])[:1] if _are_plain(c)]
            if "spot" in common
            else []
        )
        spot = table.reading.hints.spot or next(iter(spots), None)
        may_be_strikes = spot is not None and low <= spot <= high and not in_percent
        if (0.2 <= low < 1 < high <= 3 or 20 <= low < 100 < high <= 300) and not may_be_strikes:
            return "moneyness"
        if may_be_strikes and (low > 100 or 3 < high < 100):
            return "strike"
    elif in_percent or all("atm" in point for point in points):
        return "moneyness"
    raise table.error(
        'what are the points of the grid? Give grid="moneyness", "delta" or "strike".'
    )


def _are_plain(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell))


def _place_on_axis(points: list[dict], axis: str) -> None:
    figures = [point[key] for point in points for key in ("level", "percent") if key in point]
    in_percent = {"moneyness": 5, "delta": 1, "strike": np.inf}[axis] < max(
        map(abs, figures), default=0
    )
    for point in points:
        figure = point.pop("level", point.pop("percent", None))
        if point.pop("atm", None):
            point |= {"delta": 0.5, "type": 1} if axis == "delta" else {"moneyness": 1.0}
        elif figure is not None:
            point[axis] = figure / 100 if in_percent else figure
