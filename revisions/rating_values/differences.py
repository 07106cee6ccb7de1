"""Two versions of a setting that is keyed by state, set side by side in words."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from revisions.ratemaking.values.plan import TITLES
from revisions.ratemaking.values.weights import Constants

NAMES = (
    {name: title.lower() for name, title in TITLES.items()}
    | {name: info.title for name, info in Constants.model_fields.items()}
    | {"curves": "curve", "mixes": "mix", "d_ratios": "D-ratio of class", "constants": "constant"}
)
# The rest is too long to list, unless it has changed.
HEADLINES = {*TITLES, "d_ratios", "multiple", "minimum_premium"}


class Line(NamedTuple):
    state: str
    what: str
    before: Any
    after: Any


def _leaves(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """A row goes by its names, so that one put in before it does not seem to change it."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _leaves(each, (*path, key))
    elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
        for row in value:
            name = " ".join(each for each in row.values() if isinstance(each, str))
            yield from _leaves(
                {key: each for key, each in row.items() if not isinstance(each, str)}, (*path, name)
            )
    elif value is not None:
        yield path, value


def lines(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Line]:
    found = []
    for state in sorted({*before, *after}):
        old, new = (dict(_leaves(side.get(state))) for side in (before, after))
        for path in new | old:
            if path[0] in HEADLINES or (old and new and old.get(path) != new.get(path)):
                what = " ".join(NAMES.get(part) or part.replace("_", " ") for part in path)
                found.append(Line(state, what, old.get(path), new.get(path)))
    return found
