"""One time stamp, in any usual spelling, as a datetime with or without an offset."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import chain

from pvtriage.tables.date_order import Order, full_year, orders_fitting
from pvtriage.tables.zone_names import offset_named

OFFSET = re.compile(r"(?:utc|gmt|z)? ?(?:([-+])(\d\d?):?([0-5]\d)?)?")
LOCAL_SUFFIXES = ("", "dst")  # Huawei marks summer time, which the zone knows of already
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?"
_DATE = (
    _WEEKDAY
    + r"""(?P<first>\d{1,4}|[a-zä]{3,9}) (?P<mark>[-/.\ ])\ ?
    (?P<second>\d\d?|[a-zä]{3,9}) [-/.,\ ]{1,2} (?P<third>\d{1,4})"""
)
_TAIL = r"(?:[.,](?P<fraction>\d+))?)? \ ?(?:(?P<half>[ap])\.?m\.?)? \ ?(?P<zone>.*)"
_CLOCK = r"""(?P<hour>\d\d?) : (?P<minute>[0-5]\d) (?::(?P<whole>[0-5]\d) (?:\.(?P<fraction>\d+))?)?
    (?:\ ?(?P<half>[ap])\.?m\.?)?"""
_STAMP = re.compile(  # dashes part a time as in a file's name, but `T12-05:00` has an offset
    rf"""{_DATE} [-t_.,\ ]{{1,3}}
    (?P<hour>\d\d?) (?: [:._] | -(?=\d\d-\d\d) | (?<=_\d\d)- ) (?P<minute>[0-5]\d)
    (?: (?: [:._] | (?<=-\d\d)- ) (?P<whole>[0-5]\d) {_TAIL}""",
    re.VERBOSE,
)
_COMPACT = re.compile(  # 202505050627, 20250505T062700Z
    rf"""(?P<first>20\d\d) (?P<second>[01]\d) (?P<third>[0-3]\d) [t_:\ ]?
    (?P<hour>\d\d) :? (?P<minute>[0-5]\d) (?::?(?P<whole>[0-5]\d) (?!\d) {_TAIL}""",
    re.VERBOSE,
)
_CTIME = re.compile(  # Thu Jun  1 12:00:00 2023, with any zone before the year
    rf"""{_WEEKDAY} (?P<first>[a-z]{{3}}) (?P<mark>\ )\ ? (?P<second>\d\d?) \ {_CLOCK}
    \ (?P<zone>[^\ ]*?) \ ? (?P<third>\d{{4}})""",
    re.VERBOSE,
)
_TIME_FIRST = re.compile(rf"{_CLOCK} ,?\ {_DATE} (?!\d) \ ?(?P<zone>.*)", re.VERBOSE)
_BARE_DATE = re.compile(_DATE, re.VERBOSE)
_COUNT = re.compile(r"\d{1,19}([.,]\d*)?")
_MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"(\d+)[년年] ?(\d+)[월月] ?(\d+)[일日] ?", r"\1-\2-\3 "),
        (r"(?:오전|午前|上午) ?([\d:]+)", r"\1 am"),
        (r"(?:오후|午後|下午) ?([\d:]+)", r"\1 pm"),
        (r" uhr$", ""),
        (r"^(\d+[-/.]\d+[-/.]\d+ \d\d?)시?( ?[ap]m)?$", r"\1:00\2"),
    ]
]

# Counts are told apart by size, which works for the years 2000 to 2099.
UNIX_RANGE_S = (946_684_800, 4_102_444_800)
SPREADSHEET_RANGE_DAYS = (36_526, 73_051)
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")

_NO_TIME = "is not a date with a time of day. Write it like 2025-06-21T14:30:00+02:00."


def fixed_offset(text: str) -> tzinfo | None:
    """The zone that `Z`, `UTC`, `+02:00` or `GMT-5` stands for."""
    offset = OFFSET.fullmatch(text.casefold()) if text else None
    if offset is None or int(offset[2] or 0) > 14:
        return None
    ahead = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
    return timezone(-ahead if offset[1] == "-" else ahead)


def match_stamp(text: str) -> re.Match[str] | None:
    """Of a text in small letters. Every spelling has the same groups."""
    start, end = len(text) - len(text.lstrip()), len(text.rstrip())
    # `_CTIME` is first, since `Thu Jun 01` has the shape of a whole date.
    for spelling in (_CTIME, _STAMP, _COMPACT, _TIME_FIRST):
        if stamp := spelling.fullmatch(text, start, end):
            return stamp
    return None


def month_number(name: str) -> int:
    """From an English or German name; 0 for none."""
    months = enumerate(_MONTHS.split(), 1)
    return next((number for number, start in months if re.match(start, name)), 0)


class StampParser:
    """Reads the stamps of one file, which has its dates in one order throughout.

    `all_texts` looks through the whole file, and is called only if the order is not plain.
    """

    def __init__(
        self, zone: tzinfo, order: Order | None, all_texts: Callable[[], Iterable[str]]
    ) -> None:
        self.order_used: Order | None = None  # once a date has needed one
        self.takes_bare_dates = False  # as midnight, which is how some programs write it
        self.related_texts: Callable[[], Iterable[str]] = tuple  # if the file's own do not tell
        self.cure: Callable[[str], str] = lambda remark: f"Name the column 'time ({remark})'"
        self.zone = zone
        self._order = order
        self._all_texts = all_texts
        self._counts_days = False

    def parse(self, text: str) -> datetime:
        text = _plain(text)
        if self.takes_bare_dates and _BARE_DATE.fullmatch(text):
            text += " 0:00"
        stamp = match_stamp(text)
        if stamp and not stamp["zone"][:1].isdigit():
            return self._in_zone(self._date(stamp) + _time_of_day(stamp), stamp["zone"])
        if _COUNT.fullmatch(text):
            return self._counted(float(text.replace(",", ".")))
        raise ValueError(_NO_TIME)

    def order_of(self, stamp: re.Match[str]) -> Order:
        first, second, third = stamp["first"], stamp["second"], stamp["third"]
        if first.isdigit() and len(first) == 4:
            return "ymd"
        if len(third) not in (2, 4):
            raise ValueError(_NO_TIME)
        if not (first + second).isdigit():
            return "dmy" if first.isdigit() else "mdy"
        if self._order is None or (self._order == "ymd" and len(third) == 4):
            self._order = self._order_of_file(stamp)
        if int(first) != int(second) or self._order == "ymd":
            self.order_used = self._order
        return self._order

    def _counted(self, count: float) -> datetime:
        for per_second in (1, 1e3, 1e6, 1e9):
            if UNIX_RANGE_S[0] <= count / per_second < UNIX_RANGE_S[1]:
                return datetime.fromtimestamp(count / per_second, UTC)
        if SPREADSHEET_RANGE_DAYS[0] <= count < SPREADSHEET_RANGE_DAYS[1]:
            # Whole numbers alone would sooner be seconds since midnight than days.
            self._counts_days = self._counts_days or any(
                re.search(r"[.,]\d{3}", text) for text in self._all_texts()
            )
            if self._counts_days:
                return _SPREADSHEET_EPOCH + timedelta(days=count)
        raise ValueError(_NO_TIME)

    def _date(self, stamp: re.Match[str]) -> datetime:
        order = self.order_of(stamp)
        part = dict(zip(order, stamp.group("first", "second", "third"), strict=True))
        try:
            month = int(part["m"]) if part["m"].isdigit() else month_number(part["m"])
            year = full_year(int(part["y"])) if len(part["y"]) == 2 else int(part["y"])
            return datetime.fromisoformat(f"{year:04}-{month:02}-{part['d']:0>2}")
        except ValueError:
            if order != "ymd" and part["m"].isdigit() and len(orders_fitting([stamp[0]])) < 3:
                raise ValueError(
                    f"has the {'day' if order == 'mdy' else 'month'} first, unlike the rest of "
                    "the file. Write all dates like 2025-06-21."
                ) from None
            raise ValueError("is not a day of the calendar. Write it like 2025-06-21.") from None

    def _order_of_file(self, stamp: re.Match[str]) -> Order:
        orders = orders_fitting(chain([stamp[0]], self._all_texts()))
        if len(orders) > 1:
            orders = orders_fitting(chain([stamp[0]], self._all_texts(), self.related_texts()))
        if len(orders) > 1 and "ymd" in orders:
            if stamp["mark"] == "-":
                raise ValueError(
                    "could have its year first or last. Write the year with four digits. "
                    f"Or: {self.cure('YY-MM-DD')}, or DD-MM-YY."
                )
            orders.remove("ymd")
        # No country writes the month first with points.
        if len(orders) == 1 or stamp["mark"] == "." or self._reads_alike():
            return orders[0]
        raise ValueError(
            "could have the day or the month first, and no other date tells which. "
            f"{self.cure('DD/MM/YYYY')}, or the same with MM/DD/YYYY."
        )

    def _reads_alike(self) -> bool:
        stamps = (match_stamp(_plain(text)) for text in self._all_texts())
        return all(s["first"].lstrip("0") == s["second"].lstrip("0") for s in stamps if s)

    def _in_zone(self, moment: datetime, name: str) -> datetime:
        if name in LOCAL_SUFFIXES:
            return moment
        if offset := fixed_offset(name):
            return moment.replace(tzinfo=offset)
        # Abbreviations are not unique in the world, but they are within the plant's zone.
        for fold in (0, 1):
            local = moment.replace(tzinfo=self.zone, fold=fold)
            if (local.tzname() or "").casefold() == name:
                return local
        if offset := offset_named(name, self.zone):
            return moment.replace(tzinfo=offset)
        raise ValueError("ends in a time zone that is not the plant's. Use an offset like +02:00.")


def _plain(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").split())
    if not text.isascii() or text.endswith("uhr") or ":" not in text:
        for pattern, replacement in _RESPELLINGS:
            text = pattern.sub(replacement, text)
    return text.strip()


def _time_of_day(stamp: re.Match[str]) -> timedelta:
    hour = int(stamp["hour"])
    if stamp["half"] and hour <= 12:
        hour = hour % 12 + 12 * (stamp["half"] == "p")
    seconds = float(f"{stamp['whole'] or 0}.{stamp['fraction'] or 0}")
    elapsed = timedelta(hours=hour, minutes=int(stamp["minute"]), seconds=seconds)
    if elapsed > timedelta(days=1):  # loggers do write 24:00
        raise ValueError(_NO_TIME)
    return elapsed
