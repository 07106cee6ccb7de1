"""A run's results, as pages and documents read them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from experience.mergers import key_classes
from ratecouncil.formats import natural
from ratecouncil.frames import Row, records
from revisions.models import Run
from revisions.ratemaking.bases import Figures
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.notices import Notice
from revisions.ratemaking.pipeline import Conversion, Rating
from revisions.ratemaking.select import in_force
from revisions.ratemaking.settings import Settings

from .inputs import Inputs


@dataclass
class Converted:
    """A snapshot, opened."""

    inputs: Inputs
    conversion: Conversion

    @cached_property
    def figures(self) -> Figures:
        return Figures(self.conversion, self.inputs.basis)

    @cached_property
    def order(self) -> list[str]:
        """The classes in force, in the order that a committee takes them."""
        classes = records(in_force(self.inputs.basis.classes))
        return [
            c["code"]
            for c in sorted(classes, key=lambda c: (natural(c["schedule"]), natural(c["group"]), c["code"]))
        ]

    @cached_property
    def keys(self) -> dict[str, str]:
        """The class that has each class's experience."""
        return key_classes(self.inputs.basis.classes)

    @cached_property
    def states(self) -> dict[str, Row]:
        rows = records(self.inputs.basis.states)
        return {row["state"]: row | {"name": row["name"] or row["state"]} for row in rows}

    @cached_property
    def scopes(self) -> dict[str, str]:
        """The nation, its regions and its states, with their names."""
        regions = {row["region"]: f"{row['region']} region" for row in self.states.values() if row["region"]}
        states = sorted(self.states.values(), key=lambda row: row["name"])
        return {NATIONAL: "National", **regions, **{row["state"]: row["name"] for row in states}}


@dataclass(frozen=True)
class Results:
    run: Run
    converted: Converted
    rating: Rating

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
        return self.converted.figures

    @property
    def classes(self) -> dict[str, Row]:
        return self.figures.classes

    @property
    def states(self) -> dict[str, Row]:
        return self.converted.states

    @property
    def notices(self) -> list[Notice]:
        return self.conversion.notices + self.rating.notices

    @property
    def scopes(self) -> dict[str, str]:
        return self.converted.scopes

    def reaching(self, scope: str) -> list[str]:
        """The scopes whose selections hold in this one, the closest first."""
        region = self.states.get(scope, {}).get("region")
        return list(dict.fromkeys(filter(None, [scope, region, NATIONAL])))

    def rates_in(self, state: str) -> pd.DataFrame:
        return rows_for(self.rating.rates, state=state)
