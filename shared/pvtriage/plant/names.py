"""The names that new strings and positions get."""

from collections.abc import Iterator
from itertools import count, islice
from string import ascii_uppercase

MAX_STRING_MODULES = 100


def string_names(strings: int) -> Iterator[str]:
    """Without end: `A` to `Z`, or numbered from `S01` where a plant has more."""
    if strings <= len(ascii_uppercase):
        yield from ascii_uppercase
    yield from (f"S{number:0{max(len(str(strings)), 2)}}" for number in count(1))


def position_names(string_id: str, first: int = 1) -> Iterator[str]:
    """Without end."""
    joint = "" if len(string_id) == 1 and string_id.isalpha() else "-"
    return (f"{string_id}{joint}{number:02}" for number in count(first))


def counted_positions(string_id: str, modules: int) -> tuple[str, ...]:
    """The positions of a string whose modules are given as a count."""
    return tuple(islice(position_names(string_id), modules))
