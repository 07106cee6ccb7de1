"""Settings as people read them: by their titles, with percentages as percentages."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

from pydantic.fields import FieldInfo

from experience.kinds import KINDS
from ratecouncil.formats import capitalised, day, exact, spoken, years
from revisions.ratemaking import settings as declared
from revisions.ratemaking.credibility import METHOD_NAMES
from revisions.ratemaking.presets import PRESETS
from revisions.ratemaking.section import Section

SECTIONS: dict[str, tuple[str, type[Section]]] = {
    "": ("Experience and rounding", declared.Settings),
    "rate_period": ("Rate period", declared.RatePeriod),
    "differential": ("Experience differential", declared.Differential),
    "credibility": ("Credibility", declared.Credibility),
    "swing": ("Swing limits", declared.Swing),
    "minimum_premium": ("Minimum premium", declared.MinimumPremium),
}
PERCENTS = (
    "balance_limit",
    "stale_threshold",
    "swing.limit",
    "swing.limit_down",
    "swing.changes",
    "swing.states",
)
CHOICES: dict[str, Mapping[str, str]] = {
    "credibility.method": METHOD_NAMES,
    "preset": {name: preset.title for name, preset in PRESETS.items()},
}


def declared_in(section: str) -> Iterator[tuple[str, FieldInfo]]:
    for name, info in SECTIONS[section][1].model_fields.items():
        if name not in (*SECTIONS, "divisions", *declared.BY_STATE):
            yield f"{section}.{name}".lstrip("."), info


TITLES = {section: title for section, (title, _) in SECTIONS.items() if section} | {
    path: info.title or capitalised(spoken(path.rpartition(".")[2]))
    for section in SECTIONS
    for path, info in declared_in(section)
}


def _setting_at(place: str) -> str:
    return max((path for path in TITLES if f"{place}.".startswith(f"{path}.")), key=len, default="")


def title_of(place: str) -> str:
    """`place` is a setting's path, or one within it, such as `swing.changes.Contracting`."""
    path = _setting_at(place)
    rest = [spoken(part) for part in place.removeprefix(path).split(".") if part]
    return capitalised(", ".join([TITLES[path], *rest] if path else rest))


def _division(division: Mapping[str, Any]) -> str:
    kinds = ", ".join(KINDS[kind].lower() for kind in division["kinds"])
    how = declared.CONVERSIONS[division.get("conversion", "entered")].lower()
    return f"{division.get('label') or spoken(division['name'])} ({kinds}: {how})"


def value_of(path: str, value: Any) -> str:
    if value in (None, "", [], {}):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{spoken(key)} {value_of(path, each)}" for key, each in value.items() if each != "")
    if isinstance(value, list):
        if path.endswith("_years"):
            return years(value)
        return "; ".join(_division(one) if path == "divisions" else value_of(path, one) for one in value)
    if isinstance(value, str):
        is_date = path == "rate_period.effective"
        return day(date.fromisoformat(value)) if is_date else CHOICES.get(path, {}).get(value, value)
    return f"{exact(100 * value)}%" if path in PERCENTS else exact(value)


def in_words(flat: Mapping[str, Any]) -> dict[str, str]:
    """From settings that are keyed by path. One that is off or empty is left out."""
    return {
        f"“{title_of(path)}”": value_of(path, value)
        for path, value in flat.items()
        if value not in (None, "", [], {})
    }


def causes_of(error: declared.SettingsError) -> list[str]:
    said = []
    for fault in error.faults:
        path = _setting_at(declared.place_and_cause(fault)[0])
        place, cause = declared.place_and_cause(fault, partial(value_of, path))
        said.append(f"{title_of(place)}: {cause}.")
    return said or error.causes
