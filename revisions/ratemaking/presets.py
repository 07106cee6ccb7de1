"""Starting settings for a new revision. A preset fills in settings and loadings, and asks for factors."""

from dataclasses import dataclass
from typing import Any

from experience.kinds import KINDS

from .settings import Settings

INDEMNITY = [kind for kind in KINDS if kind != "medical"]


@dataclass(frozen=True)
class Preset:
    title: str
    summary: str
    settings: dict[str, Any]
    loadings: list[tuple[str, str, str]]
    # What its worksheets must give. Its path of worksheets is derived from this.
    needs: tuple[str, ...] = ()


def _division(name: str, label: str, kinds: list[str], conversion: str) -> dict[str, Any]:
    return {"name": name, "label": label, "kinds": kinds, "conversion": conversion}


LOADINGS_1920 = [
    ("acquisition", "share_of_rate", "0.175"),
    ("administration", "share_of_rate", "0.08"),
    ("inspection", "share_of_rate", "0.02"),
    ("claim adjustment", "share_of_rate", "0.07"),
    ("state taxes", "share_of_rate", "0.02"),
    ("federal and other taxes", "share_of_rate", "0.015"),
    ("schedule rating", "schedule_multiplier", "1.05"),
    ("catastrophe", "constant", "0.01"),
]

BY_SEVERITY = [
    _division("serious", "Serious", INDEMNITY[:3], "entered"),
    _division("non_serious", "Non-serious", INDEMNITY[3:], "entered"),
    _division("medical", "Medical", ["medical"], "entered"),
]

PRESETS = {
    "current": Preset(
        "Current",
        "Today's practice. Development, trend and a statewide indication, with credibility and swing limits.",
        {
            "pure_premium_places": 3,
            "rate_places": 3,
            "credibility": {"method": "three_way", "standard": 1082},
            "swing": {"limit": 0.25},
            "divisions": [
                _division("indemnity", "Indemnity", INDEMNITY, "differential"),
                _division("medical", "Medical", ["medical"], "differential"),
            ],
        },
        [],
        ("development", "amendment", "trend", "excess_provision", "loadings", "projection"),
    ),
    "1917": Preset(
        "1917 (Ryan)",
        "One division, converted by law differentials that you enter.",
        {"balance": False, "divisions": [_division("total", "All losses", [*KINDS], "entered")]},
        [
            ("underestimates", "multiplier", "1.02"),
            ("experience rating", "multiplier", "1.01"),
            ("schedule rating", "schedule_multiplier", "1.09"),
            ("expense", "share_of_rate", "0.425"),
            ("profit", "share_of_rate", "0.015"),
            ("catastrophe", "constant", "0.01"),
        ],
        ("conversion", "excess_provision", "loadings", "projection"),
    ),
    "1920": Preset(
        "1920 (Michelbacher)",
        "Death and permanent total by average values; the rest by Greene's differential.",
        {
            "differential": {"formula": "greene"},
            "minimum_premium": {"constant": 8, "multiple": 10, "floor": 10},
            "divisions": [
                _division("death_and_total", "Death and permanent total", INDEMNITY[:2], "average_value"),
                _division("all_other", "All other indemnity", INDEMNITY[2:], "differential"),
                _division("medical", "Medical", ["medical"], "differential"),
            ],
        },
        LOADINGS_1920,
        ("development", "amendment", "excess_provision", "average_value", "loadings", "projection"),
    ),
    "1923": Preset(
        "1923 (Greene)",
        "Serious, non-serious and medical, converted by seven factors a state and year from valuing the"
        " laws.",
        {"divisions": BY_SEVERITY},
        [],
        ("development", "wage", "amendment", "excess_provision", "conversion", "loadings", "projection"),
    ),
    "1938": Preset(
        "1938 (Goddard)",
        "As 1923, with credibility against the national figure: full at 25 serious cases.",
        {
            "divisions": BY_SEVERITY,
            "credibility": {"method": "standard", "standard": 300, "standards": {"serious": 25}},
        },
        [],
        ("development", "wage", "amendment", "trend", "excess_provision", "conversion", "loadings"),
    ),
}


def preset_of(settings: Settings) -> str:
    """The one that is named; else Current for a rate period; else the one with these divisions, if any."""
    if settings.preset or settings.rate_period:
        return settings.preset or "current"
    alike = [
        name
        for name, preset in PRESETS.items()
        if [division["name"] for division in preset.settings["divisions"]] == settings.division_names
    ]
    return alike[-1 if settings.credibility.method == "standard" else 0] if alike else ""
