"""Many time stamps at once.

Stamps that differ only in their digits have their parts in the same places. So one of each shape
is matched, and the rest is arithmetic on columns of bytes. Whatever that leaves in doubt goes to
`StampParser`, which also words the errors.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pvtriage.arrays import Bools, Ints
from pvtriage.tables.cells import Cells
from pvtriage.tables.date_order import full_year
from pvtriage.tables.stamps import (
    LOCAL_SUFFIXES,
    OFFSET,
    SPREADSHEET_RANGE_DAYS,
    UNIX_RANGE_S,
    StampParser,
    match_stamp,
    month_number,
)
from pvtriage.tables.zone_names import offset_named

DAY_S = 86_400

_EPOCH = datetime.fromisoformat("1970-01-01")
_SPREADSHEET_EPOCH_S = -25_569 * DAY_S
_YEARS = range(1970, 2106)  # as in a frame
_MONTH_STARTS = np.arange("1970-01", "2106-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
_FULL_YEARS = np.array([full_year(year) for year in range(100)])

Letters = NDArray[np.uint8]  # a row for each stamp


class Stamps(NamedTuple):
    time_s: Ints  # Unix time; or, where `is_local`, what it would be if the clock showed UTC
    is_local: Bools


class _Parsed(NamedTuple):
    time_s: Ints
    is_local: bool
    is_sound: Bools


def parse_stamps(cells: Cells, parser: StampParser) -> Stamps:
    """One for each of `cells.texts`."""
    letters = cells.letters()
    time_s = np.zeros(len(letters), np.int64)
    is_local, is_sound = np.zeros((2, len(letters)), np.bool_)
    for first, rows in _by_shape(letters):
        try:
            parsed = _of_one_shape(cells.texts[first], letters[rows], parser)
        except ValueError:
            continue
        if parsed:
            time_s[rows], is_local[rows], is_sound[rows] = parsed
    for code in np.flatnonzero(~is_sound):
        time_s[code], is_local[code] = cells.parse_one(int(code), lambda text: _one(text, parser))
    return Stamps(time_s, is_local)


def _one(text: str, parser: StampParser) -> tuple[int, bool]:
    try:
        moment = parser.parse(text)
    except OverflowError:
        moment = datetime.max  # noqa: DTZ901
    if moment.year not in _YEARS:
        raise ValueError("is outside the years 1970 to 2105. Correct it, or remove the row.")
    if moment.tzinfo:
        return round(moment.timestamp()), False
    return round((moment - _EPOCH) / timedelta(seconds=1)), True


def _by_shape(letters: Letters) -> Iterator[tuple[int, Ints | slice]]:
    """The first row of each shape, and all of them."""
    digits = letters - np.uint8(ord("0"))
    words = (letters - digits * (digits < 10)).view(np.uint64)
    shape = np.zeros(len(letters), np.int64)
    for word in words.T:
        if (word != word[0]).any():
            codes, distinct = pd.factorize(word)
            shape = pd.factorize(shape * len(distinct) + codes)[0] if shape.any() else codes
    if not shape.any():
        yield 0, slice(None)
        return
    order = np.argsort(shape.astype(np.min_scalar_type(shape.max())), kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(shape))[:-1]):
        yield int(rows[0]), rows


def _of_one_shape(example: str, letters: Letters, parser: StampParser) -> _Parsed | None:
    if not example.isascii() or len(example) > letters.shape[1]:
        return None
    text = example.lower()
    if stamp := match_stamp(text):
        return _spelt(stamp, letters, parser)
    if count := re.fullmatch(r" *(\d{5,18})(?:[.,](\d*))? *", text):
        parser.parse(example.strip())  # which decides whether they are times at all
        return _counted(count, letters)
    return None


def _spelt(stamp: re.Match[str], letters: Letters, parser: StampParser) -> _Parsed | None:
    def number(group: str | int, found: re.Match[str] = stamp) -> Ints:
        return _number(letters, *found.span(group))

    groups = dict(zip(parser.order_of(stamp), ("first", "second", "third"), strict=True))
    year, day = number(groups["y"]), number(groups["d"])
    if len(stamp[groups["y"]]) == 2:
        year = _FULL_YEARS[year]
    name = stamp[groups["m"]]
    month = number(groups["m"]) if name.isdigit() else np.full_like(year, month_number(name))
    months = np.clip((year - _YEARS[0]) * 12 + month - 1, 0, len(_MONTH_STARTS) - 2)
    days = _MONTH_STARTS[months] + day - 1
    is_sound = (year >= _YEARS[0]) & (year <= _YEARS[-1]) & (month >= 1) & (month <= 12)
    is_sound &= (day >= 1) & (days < _MONTH_STARTS[months + 1]) & stamp[groups["d"]].isdigit()

    hour, minute, second = number("hour"), number("minute"), number("whole")
    if stamp["half"]:
        hour = np.where(hour <= 12, hour % 12 + 12 * (stamp["half"] == "p"), hour)
    elapsed_s = hour * 3600 + minute * 60 + second
    if stamp["fraction"]:
        elapsed_s += _number(letters, stamp.start("fraction"), stamp.start("fraction") + 1) >= 5
    is_sound &= (minute < 60) & (second < 60) & (elapsed_s <= DAY_S)
    time_s = days * DAY_S + elapsed_s
    if stamp["zone"] in LOCAL_SUFFIXES:
        return _Parsed(time_s, True, is_sound)
    if named := offset_named(stamp["zone"], parser.zone):
        return _Parsed(time_s - int(named.utcoffset(None).total_seconds()), False, is_sound)
    if not (offset := OFFSET.fullmatch(stamp.string, *stamp.span("zone"))):
        return None
    hours, minutes = number(2, offset), number(3, offset)
    time_s -= (hours * 3600 + minutes * 60) * (-1 if offset[1] == "-" else 1)
    return _Parsed(time_s, False, is_sound & (hours <= 14) & (minutes < 60))


def _counted(count: re.Match[str], letters: Letters) -> _Parsed:
    places = min(len(count[2] or ""), 12)
    fraction = _number(letters, count.start(2), count.start(2) + places) / 10**places
    value = _number(letters, *count.span(1)) + fraction
    if len(count[1]) == 5:
        low, high = SPREADSHEET_RANGE_DAYS
        time_s = np.rint(value * DAY_S).astype(np.int64) + _SPREADSHEET_EPOCH_S
        return _Parsed(time_s, True, (low <= value) & (value < high))
    value /= 1000 ** max((len(count[1]) - 9) // 3, 0)
    is_sound = (UNIX_RANGE_S[0] <= value) & (value < UNIX_RANGE_S[1])
    return _Parsed(np.rint(value).astype(np.int64), False, is_sound)


def _number(letters: Letters, start: int, end: int) -> Ints:
    """Zero for a part that is absent."""
    kind = "i2" if end - start <= 4 else "i8"  # the narrow one is quicker
    number: Ints = np.zeros(len(letters), kind)
    for place in range(start, end):
        number *= 10
        number += letters[:, place] & 0x0F
    return number.astype(np.int64)
