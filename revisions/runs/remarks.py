"""What is worth saying about a run's inputs. It is read off the results, so a stored run has it too."""

from dataclasses import dataclass, replace
from functools import cached_property

from ratecouncil.formats import some
from revisions.ratemaking import idle
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.notices import Notice
from revisions.ratemaking.pipeline import Conversion, Rating


@dataclass
class Remarks:
    conversion: Conversion
    rating: Rating
    basis: Basis
    has_cases: bool
    omissions: list[Notice]

    @cached_property
    def idle_factors(self) -> dict[int, str]:
        return idle.idle_factors(self.conversion, self.rating, self.basis)

    @cached_property
    def idle_loadings(self) -> dict[int, str]:
        return idle.idle_loadings(self.rating, self.basis)

    @cached_property
    def idle_settings(self) -> list[Notice]:
        return idle.idle_settings(self.conversion, self.rating, self.basis, self.has_cases)

    @cached_property
    def partly_counted(self) -> list[Notice]:
        lines, rules = self.conversion.losses, self.basis.settings.credibility
        if rules.measure != "cases" or rules.method not in ("standard", "three_way"):
            return []
        partly = lines["uncounted"] & (lines["cases"] > 0) & (lines["kind"] != "medical")
        states = some(sorted(lines.loc[partly, "state"].unique()))
        message = (
            f"{states}: only some of the losses have claim counts, so credibility is too low. Get the missing"
            " counts, or measure volume in losses."
        )
        return [Notice("settings", message)] if states else []

    @cached_property
    def notices(self) -> list[Notice]:
        """An omission that several states share is said once."""
        alike: dict[str, list[Notice]] = {}
        for notice in self.omissions:
            alike.setdefault(notice.message, []).append(notice)
        shared = [
            replace(first, message=f"{some(one.keys['state'] for one in (first, *rest))}: {message}.")
            for message, (first, *rest) in alike.items()
        ]
        # Until there are cards, nearly every input is idle.
        if self.conversion.cells.empty and not self.rating.rates["rate"].count():
            return shared
        unused = idle.idle_notices(self.idle_factors, self.idle_loadings, self.basis)
        return [*shared, *unused, *self.idle_settings, *self.partly_counted, *idle.cliffs(self.basis)]
