"""A run's results, as pages and documents read them."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypedDict, cast

import pandas as pd

from experience.mergers import key_classes
from ratecouncil.formats import natural
from ratecouncil.rows import records
from revisions.models import Run
from revisions.ratemaking.bases import ClassRow, Figures
from revisions.ratemaking.exceptions import Difference, differences
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.notices import Notice
from revisions.ratemaking.omissions import omissions
from revisions.ratemaking.pipeline import Conversion, Rating
from revisions.ratemaking.screen import Screen
from revisions.ratemaking.select import in_force
from revisions.ratemaking.settings import Settings

from .finder import Finder
from .inputs import Inputs
from .remarks import Remarks


class StateRow(TypedDict):
    state: str
    # Its code, if it has no other.
    name: str
    region: str
    converted: bool
    # When its new rates take effect, as an ISO date; empty if it has no date of its own.
    effective: str


@dataclass
class Converted:
    """A snapshot, opened."""

    inputs: Inputs
    conversion: Conversion
    finders: dict[str, Finder] = field(default_factory=dict)
    # Its figures as members see them, by how the carriers were marked and whether it is released.
    screened: dict[Hashable, Figures] = field(default_factory=dict)

    @cached_property
    def figures(self) -> Figures:
        return Figures(self.conversion, self.inputs.basis)

    @cached_property
    def omissions(self) -> list[Notice]:
        return omissions(self.conversion, self.inputs.basis)

    @cached_property
    def differences(self) -> dict[str, list[Difference]]:
        return differences(self.conversion.exhibit, self.conversion.dispersions, self.inputs.basis)

    @cached_property
    def order(self) -> list[str]:
        """The classes in force, in the order that a committee takes them."""
        rows = (self.figures.classes[code] for code in in_force(self.inputs.basis.classes)["code"].tolist())
        places = sorted((natural(row["schedule"]), natural(row["group"]), row["code"]) for row in rows)
        return [code for _, _, code in places]

    @cached_property
    def keys(self) -> dict[str, str]:
        """The class that has each class's experience."""
        return key_classes(self.inputs.basis.classes)

    @cached_property
    def states(self) -> dict[str, StateRow]:
        rows = cast(list[StateRow], records(self.inputs.basis.states))
        return {row["state"]: row | {"name": row["name"] or row["state"]} for row in rows}

    @cached_property
    def scopes(self) -> dict[str, str]:
        """The nation, its regions and its states, with their names. All of them name a sole state."""
        regions = {row["region"]: f"{row['region']} region" for row in self.states.values() if row["region"]}
        if sole := self.inputs.basis.sole_state:
            return dict.fromkeys([NATIONAL, *regions, sole], str(self.states[sole]["name"]))
        states = sorted(self.states.values(), key=lambda row: row["name"])
        return {NATIONAL: "National", **regions, **{row["state"]: row["name"] for row in states}}


@dataclass(frozen=True)
class Results:
    run: Run
    converted: Converted
    rating: Rating
    finders: dict[str, Finder] = field(default_factory=dict)
    # Copies of one run's results share these, so that each thing is worked out once.
    kept: dict[Hashable, Any] = field(default_factory=dict)
    # The figures as members see them, where these results are for members' eyes.
    screened: Figures | None = None

    @property
    def basis(self) -> Basis:
        return self.converted.inputs.basis

    @property
    def settings(self) -> Settings:
        return self.basis.settings

    @property
    def conversion(self) -> Conversion:
        return self.converted.conversion

    @property
    def figures(self) -> Figures:
        return self.screened or self.converted.figures

    @property
    def screen(self) -> Screen | None:
        return self.figures.screen

    @property
    def classes(self) -> dict[str, ClassRow]:
        return self.figures.classes

    @property
    def states(self) -> dict[str, StateRow]:
        return self.converted.states

    @property
    def notices(self) -> list[Notice]:
        said = self.conversion.notices + self.rating.notices + self.remarks.notices
        return self.as_shown(said)

    def as_shown(self, notices: list[Notice]) -> list[Notice]:
        return (
            [replace(one, message=one.for_members or one.message) for one in notices]
            if self.screen
            else notices
        )

    @property
    def remarks(self) -> Remarks:
        if "remarks" not in self.kept:
            has_cases = len(self.converted.inputs.cases) > 0
            self.kept["remarks"] = Remarks(
                self.conversion, self.rating, self.basis, has_cases, self.converted.omissions
            )
        return self.kept["remarks"]

    @property
    def sole_state(self) -> str:
        return self.basis.sole_state

    @property
    def scopes(self) -> dict[str, str]:
        return self.converted.scopes

    @property
    def scopes_offered(self) -> dict[str, str]:
        """A sole state makes one selection a class."""
        return {NATIONAL: self.scopes[NATIONAL]} if self.sole_state else self.scopes

    def reaching(self, scope: str) -> list[str]:
        """The scopes whose selections hold in this one, the closest first."""
        region = self.states[scope]["region"] if scope in self.states else None
        return list(dict.fromkeys(filter(None, [scope, region, NATIONAL])))

    def find(self, table: Literal["cells", "losses", "exhibit", "parts", "rates"]) -> Finder:
        rated = table in ("parts", "rates")
        finders = self.finders if rated else self.converted.finders
        if table not in finders:
            finders[table] = Finder(getattr(self.rating if rated else self.conversion, table))
        return finders[table]

    def rates_in(self, state: str) -> pd.DataFrame:
        return rows_for(self.rating.rates, state=state)
