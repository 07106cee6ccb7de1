"""A revision's settings. One declaration serves revision.toml, the settings form and the run."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from experience.kinds import KINDS
from ratecouncil.formats import exact, spoken

from .section import Section, cause_of
from .values.plan import RatingPlan

Year = Annotated[int, Field(ge=1800, le=2200)]
Dollars = Annotated[float, Field(ge=0)]
Change = Annotated[float, Field(gt=-1)]

CONVERSIONS = {
    "entered": "Entered factors",
    "differential": "Experience differential",
    "average_value": "Average value per case",
}


class Division(Section):
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=40)
    label: str = Field(default="", max_length=100)
    kinds: list[str] = Field(min_length=1)
    conversion: Literal["entered", "differential", "average_value"] = "entered"

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name == "payroll":
            raise ValueError("a division cannot be named payroll")
        for kind in self.kinds:
            if kind not in KINDS:
                raise ValueError(f"“{kind}” is not a kind of injury; use {', '.join(KINDS)}")
        return self


class Pool(Section):
    """Conversion groups taken together: always in the state named, or in any state where one is thin."""

    groups: list[str] = Field(min_length=2)
    state: str = ""


class Differential(Section):
    formula: Literal["exact", "greene"] = Field(
        default="exact",
        title="Differential formula",
        description="Greene's is the 1920 worksheet; exact is the factor that it approximates.",
    )
    basis_classes: int = Field(
        default=20,
        ge=1,
        le=10_000,
        title="Classes compared",
        description="How many large classes a factor is computed from.",
    )
    fewest_classes: int = Field(
        default=5, ge=1, le=10_000, description="With fewer than this, the groups are pooled."
    )
    pinned: list[str] = Field(
        default=[], title="Pinned classes", description="Compared wherever both sides have payroll."
    )
    excluded: list[str] = Field(default=[], title="Excluded classes", description="Never compared.")
    pools: list[Pool] = Field(
        default=[],
        title="Pooled groups",
        description=(
            "“II + III” pools them wherever one is thin; “KS: II + III” always in Kansas. Apart by"
            " semicolons."
        ),
    )


class Credibility(Section):
    method: Literal["none", "standard", "buhlmann_straub", "three_way", "capped"] = Field(
        default="none",
        title="Credibility formula",
        description="The formula for a class with no selection. None takes its plain indication.",
    )
    measure: Literal["cases", "losses"] = Field(
        default="cases", title="Volume is measured in", description="Expected claims, or expected dollars."
    )
    standard: float = Field(
        default=25,
        gt=0,
        title="Full credibility standard",
        description="The volume at which a class is fully believed, such as 1,082 claims.",
    )
    standards: dict[str, Annotated[float, Field(gt=0)]] = Field(
        default={},
        title="Standards by division",
        description="Where they differ, such as Indemnity = 1,082; Medical = 300.",
    )
    national_multiple: float = Field(
        default=1, gt=0, description="Three-way: the national standard is this many times a state's."
    )
    power: float = Field(
        default=0.5, gt=0, le=1, title="Power of the volume", description="0.5 is the square root rule."
    )
    stepped: bool = Field(default=False, title="Step weights down to a multiple of 0.25")
    present_loaded: bool = Field(
        default=False,
        title="The present rates already carry today's loadings",
        description="Three-way: constants, and loadings on some classes only, are then taken off them first.",
    )


class Swing(Section):
    limit: float = Field(
        gt=0,
        le=10,
        title="Swing limit",
        description="25% holds each class within 25 points of its industry group's change. Blank for none.",
    )
    limit_down: float | None = Field(
        default=None, gt=0, le=10, title="Swing limit downward", description="Blank for the same both ways."
    )
    changes: dict[str, Change] = Field(
        default={},
        title="Set changes by industry group",
        description="Such as Contracting = +5%. A group not named takes the change that its classes"
        " indicate.",
    )
    states: dict[str, dict[str, Change]] = Field(
        default={},
        title="Set changes by state and industry group",
        description="Such as NY: Contracting = +5%; PA: Contracting = -2%. Others take what they indicate.",
    )

    @property
    def down(self) -> float:
        return self.limit_down or self.limit

    def set_change(self, state: str, group: str) -> float | None:
        return self.states.get(state, {}).get(group, self.changes.get(group))


class RatePeriod(Section):
    # Text, since settings are stored as JSON.
    effective: str = Field(
        title="The rates take effect",
        description="They are priced for the policies written from then. Blank prices the latest level.",
    )
    months: int = Field(default=12, ge=1, le=120, title="Months that the rates will be used")
    modification: float | None = Field(
        default=None,
        ge=0.5,
        le=1.5,
        title="Average experience modification expected",
        description="Such as 0.95. Blank takes the latest year's, from the statewide indication, or else 1.",
    )

    @field_validator("effective", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> str:
        try:
            date = datetime.date.fromisoformat(str(value))
        except ValueError:
            date = datetime.date.min
        if not 1800 <= date.year <= 2200:
            raise ValueError(f"“{value}” is not a date such as 2026-01-01")
        return date.isoformat()


class MinimumPremium(Section):
    constant: Dollars = Field(
        default=0, title="Expense constant ($)", description="The charge for issuing a policy."
    )
    multiple: Dollars = Field(default=0, title="Multiple of the rate", description="Added to the constant.")
    floor: Dollars | None = Field(default=None, title="Lowest minimum premium ($)")
    cap: Dollars | None = Field(default=None, title="Highest minimum premium ($)")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("the lowest is above the highest")
        return self


class AssignedRisk(Section):
    multiple: float = Field(gt=0, le=100)
    minimum_premium: MinimumPremium | None = None

    def minimum_for(self, exposure: str) -> MinimumPremium | None:
        """A class rated per head is charged for one head."""
        least = self.minimum_premium
        if least and exposure == "head":
            return least.model_copy(update={"multiple": min(least.multiple, 1)})
        return least


# These are keyed by state, and come from worksheets.
BY_STATE = ("rating_values", "assigned_risk")


class Settings(Section):
    preset: Literal["current", "1917", "1920", "1923", "1938"] | None = Field(
        default=None, title="Path of worksheets", description="The preset whose steps this revision follows."
    )
    policy_years: list[Year] = Field(
        min_length=1, description="The years of experience used, such as 2020 to 2024."
    )
    basic_state: str | None = Field(
        default=None, description="Every state's experience is converted to this state's level."
    )
    basic_years: list[Year] | None = Field(
        default=None,
        min_length=1,
        description="The basic state's years that set that level. Blank means all of them.",
    )
    balance: bool = Field(
        default=True,
        title="Balance each state",
        description="Correct a state's pure premiums so that they reproduce its own losses.",
    )
    balance_limit: float = Field(
        default=0.25, ge=0, le=1, description="25% holds a correction between 0.75 and 1.25."
    )
    factor_places: int = Field(default=3, ge=0, le=9, title="Decimals in a computed factor")
    pure_premium_places: int = Field(default=2, ge=0, le=9, title="Decimals in a pure premium")
    rate_places: int = Field(default=2, ge=0, le=9, title="Decimals in a rate")
    case_limit: float | None = Field(
        default=None,
        gt=0,
        title="Case limit ($)",
        description="What a case costs above this is taken out, and provided for by hazard group.",
    )
    loss_costs: bool = Field(
        default=False,
        title="Publish loss costs",
        description="Losses and their adjustment expense only. Carriers add their own expenses.",
    )
    policy_fee: Dollars | None = Field(
        default=None, title="Policy fee ($)", description="Charged beside the rate."
    )
    stale_threshold: float = Field(
        default=0.05,
        ge=0,
        title="Threshold for a stale selection",
        description="How far the figures under a class's selection may move before it must be confirmed.",
    )
    rate_period: RatePeriod | None = None
    swing: Swing | None = None
    differential: Differential = Differential()
    credibility: Credibility = Credibility()
    minimum_premium: MinimumPremium | None = None
    divisions: list[Division] = Field(min_length=1)
    rating_values: dict[str, RatingPlan] = {}
    assigned_risk: dict[str, AssignedRisk] = {}

    @field_validator("preset", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @field_validator("stale_threshold")
    @classmethod
    def _is_a_share(cls, value: float) -> float:
        if value >= 1:
            raise ValueError("it must be below 100%, which a file writes as 1")
        return value

    @property
    def division_names(self) -> list[str]:
        return [division.name for division in self.divisions]

    @property
    def division_of(self) -> dict[str, str]:
        return {kind: division.name for division in self.divisions for kind in division.kinds}

    @property
    def titles(self) -> dict[str, str]:
        return {division.name: division.title for division in self.divisions}

    def assigned_risk_in(self, state: str) -> AssignedRisk | None:
        """Full rates already carry their expenses."""
        return self.assigned_risk.get(state) if self.loss_costs else None

    def converted_by(self, conversion: str) -> list[str]:
        return [division.name for division in self.divisions if division.conversion == conversion]

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = [kind for division in self.divisions for kind in division.kinds]
        for what, items in (
            ("policy_years: the year", self.policy_years),
            ("divisions: the name", self.division_names),
            ("divisions: the kind", [spoken(kind) for kind in kinds]),
        ):
            seen: set[object] = set()
            for item in items:
                if item in seen:
                    raise ValueError(f"{what} {item} is given twice")
                seen.add(item)
        if outside := sorted(set(self.basic_years or []) - set(self.policy_years)):
            raise ValueError(f"basic_years: {outside[0]} is not one of the policy years")
        if unknown := sorted(set(self.credibility.standards) - set(self.division_names)):
            raise ValueError(f"credibility.standards: {unknown[0]} is not a division")
        if both := sorted(set(self.differential.pinned) & set(self.differential.excluded)):
            raise ValueError(f"differential: class {both[0]} is both pinned and excluded")
        return self


class SettingsError(ValueError):
    """`causes` name the keys, for a file. A page writes the `faults`, which are pydantic's, with titles."""

    def __init__(self, causes: list[str], faults: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__("\n".join(causes))
        self.causes, self.faults = causes, faults


def place_and_cause(fault: Mapping[str, Any], written: Callable[[float], str] = exact) -> tuple[str, str]:
    """A check across several settings puts its own place before its cause."""
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    cause = cause_of(fault, written)
    return (place, cause) if place or ": " not in cause else cause.partition(": ")[::2]


def parse_settings(data: dict[str, Any]) -> Settings:
    """Check raw settings, naming each key that is wrong."""
    try:
        return Settings.model_validate(data)
    except ValidationError as error:
        causes = [": ".join(filter(None, place_and_cause(fault))) for fault in error.errors()]
        raise SettingsError(causes, error.errors()) from None


def flattened(settings: dict[str, Any]) -> dict[str, Any]:
    """Keyed by path, such as `credibility.method`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            {f"{key}.{name}": each for name, each in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


def merged(settings: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Overrides are keyed by path, such as `credibility.method`."""
    result = {key: dict(value) if isinstance(value, dict) else value for key, value in settings.items()}
    for path, value in overrides.items():
        section, _, key = path.rpartition(".")
        if section:
            result[section] = (result.get(section) or {}) | {key: value}
        else:
            result[key] = value
    return result


def flattened_common(settings: dict[str, Any]) -> dict[str, Any]:
    """Without those in `BY_STATE`."""
    return flattened({key: each for key, each in settings.items() if key not in BY_STATE})
