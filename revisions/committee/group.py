"""The rows of a group sheet: many classes side by side, in the order that they need discussion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from ratecouncil.accounts.models import digest
from ratecouncil.formats import blank, figure, some
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rounding import round_half_up
from revisions.exhibits.capping import capped_years
from revisions.ratemaking.bases import Recipe
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results
from revisions.runs.staleness import judged_frame, selected_in

from . import effects
from .board import scopes_in_words
from .discussion import by_stake, classes_that_matter
from .docket import Docket, Line, Pending, dockets, laid
from .outcomes import span
from .progress import credibilities, is_far
from .proposals import Offer, Touched, figure_in, offer, reaching, why_no_pure_premium
from .slips import doubt_about

# The key of a figure that is typed for the whole pure premium.
WHOLE = ""
CHOSEN_BY_HAND = ("judgment", "analogy", "blend")
MATTERS = "Many dollars in doubt"


@dataclass(frozen=True)
class SheetTerms:
    """What a sheet starts from. `bases` are by division, and blank takes the suggestion."""

    scope: str = NATIONAL
    bases: Mapping[str, str] = field(default_factory=dict)
    # Whether those bases also go to classes that have a proposal.
    replace: bool = False
    by_state: bool = True
    # Whose sheet it is, since their exceptions go with their own figures.
    person: int | None = None


@dataclass
class SheetRow:
    docket: Docket
    description: str
    per_unit: bool
    # Its payroll and cases are then blank, and its credibility is shown as a band.
    concealed: bool
    payroll: float
    cases: float | None
    credibility: float
    present: float | None
    indicated: float | None
    # Before anything was typed, and with it. A row that is settled or cannot be worked has neither.
    start: Offer | None = None
    offer: Offer | None = None
    # By division, and for the WHOLE.
    before: dict[str, float | None] = field(default_factory=dict)
    values: dict[str, float | None] = field(default_factory=dict)
    problem: str = ""
    doubt: str = ""
    effect: effects.Effect = field(default_factory=effects.Effect)
    # Whether its rate is exact in every state.
    exact: bool = True
    to_discuss: list[str] = field(default_factory=list)
    # Whether the figure that it starts from is the formula's, and so differs by state.
    varies: frozenset[str] = frozenset()
    # The exceptions that go with the row's figure, its rivals, capped years and any limit on its rates.
    beside: list[str] = field(default_factory=list)

    @property
    def code(self) -> str:
        return self.docket.code

    @property
    def selections(self) -> list[Line]:
        return self.offer.selections if self.offer else self.docket.working

    @property
    def settled(self) -> bool:
        """Adopted or in a motion, and so not to be changed here."""
        return self.standing in ("Adopted", "In a motion")

    @property
    def wanted(self) -> bool:
        """Whether the committee has still to look at it."""
        return not self.settled or (self.standing == "Adopted" and bool(self.to_discuss))

    @property
    def standing(self) -> str:
        docket = self.docket
        if docket.floor and docket.floor.motion:
            return "In a motion"
        if self.start and docket.needs_reopening(self.start.lines):
            return "Adopted"
        if docket.floor:
            return "On the floor"
        if docket.reopened:
            return "Reopened"
        if self.start and self.start.new:
            return "Suggested"
        return "Adopted" if docket.adopted else "Provisional"

    @property
    def mark(self) -> str:
        """It changes if the row would start from other figures, or has gained a rival."""
        lines = (
            [line.meaning for line in self.start.lines if line.scope in (self.start.scope, NATIONAL)]
            if self.start
            else []
        )
        return digest(repr((self.docket.mark, [one.id for one in self.docket.rivals], lines)))[:10]


def divided(total: Decimal, weights: Sequence[float], places: int) -> list[Decimal]:
    """In proportion, by the largest remainders, so that the parts add up exactly."""
    units, shares = int(total.scaleb(places)), np.array(weights) / sum(weights)
    parts = np.floor(units * shares + 1e-9).astype(int)
    parts[np.argsort(parts - units * shares, kind="stable")[: units - parts.sum()]] += 1
    return [Decimal(part).scaleb(-places) for part in parts.tolist()]


class GroupSheet:
    """`typed` has, by class, the figures that a person changed."""

    def __init__(
        self,
        results: Results,
        codes: list[str],
        terms: SheetTerms,
        typed: Mapping[str, Mapping[str, Decimal]] | None = None,
    ) -> None:
        self.results, self.terms, self.names = results, terms, results.settings.division_names
        self.places = results.settings.pure_premium_places
        self.selected, found = selected_in(results), dockets(results.run.revision, codes)
        credible = credibilities(results, codes, terms.scope)[:, -1].tolist()
        self.rows = [self._row(found[code], each) for code, each in zip(codes, credible, strict=True)]
        for row in self.rows:
            self._work(row, (typed or {}).get(row.code, {}))
        self.change = self._rate()
        self._weigh()

    def _row(self, docket: Docket, credibility: float) -> SheetRow:
        results, figures, code, scope = self.results, self.results.figures, docket.code, self.terms.scope
        indicated = float(figures.pure_premiums([code], scope)[-1])
        present = [figures.figure_if_any(Recipe(code, scope, name, "present")) for name in self.names]
        return SheetRow(
            docket,
            description=results.classes[code]["description"],
            per_unit=code in results.basis.per_unit,
            concealed=figures.conceals([code], scope),
            payroll=float(figures.volume([code], scope)[0]),
            cases=figures.cases([code], scope),
            credibility=credibility,
            present=None
            if None in present
            else float(round_half_up(sum(filter(None, present)), self.places)),
            indicated=None if blank(indicated) else indicated,
        )

    def _offer(self, row: SheetRow, typed: Mapping[str, Decimal]) -> Offer:
        docket, terms = row.docket, self.terms
        base = docket.start_for(terms.person, terms.scope)
        closed = (base and (base.motion or not terms.replace)) or (docket.adopted and not docket.reopened)
        touched = {} if closed else {name: Touched(basis) for name, basis in terms.bases.items() if basis}
        for name, value in self._by_division(row, typed).items():
            if float(value) != row.before.get(name) or name in row.varies:
                touched[name] = Touched(typed=value)
        return offer(self.results, docket, base, terms.scope, touched, self.selected, by_state=terms.by_state)

    def _by_division(self, row: SheetRow, typed: Mapping[str, Decimal]) -> Mapping[str, Decimal]:
        """A whole is divided as the row's figures are; for want of those, as the manual's losses are."""
        if WHOLE not in typed:
            return typed
        places, total = self.results.settings.pure_premium_places, typed[WHOLE]
        require(not (fault := why_no_pure_premium(total, places)), fault.capitalize())
        weights = [row.before.get(name) or 0 for name in self.names]
        if not row.before.get(WHOLE):
            weights = np.maximum(self.results.figures.sums["basic"].sum(axis=(0, 1))[1:], 1).tolist()
        return dict(zip(self.names, divided(total, weights, places), strict=True))

    def _figures(self, lines: list[Line], code: str = "") -> dict[str, float | None]:
        """With a `code`, a state that has no selection shows the provisional figure which its rate uses."""
        results, scope = self.results, self.terms.scope
        each = {name: figure_in(line, scope) for name, line in reaching(results, lines, scope).items()}
        for name in (name for name in self.names if name not in each and code and scope != NATIONAL):
            tried = (Recipe(code, scope, name, "formula"), Recipe(code, NATIONAL, name, "own"))
            given = [one for one in map(results.figures.figure_if_any, tried) if one is not None]
            if given:
                each[name] = float(round_half_up(given[0], results.settings.pure_premium_places))
        whole = sum(value or 0 for value in each.values()) if len(each) == len(self.names) else None
        return {name: each.get(name) for name in self.names} | {WHOLE: whole}

    def _work(self, row: SheetRow, typed: Mapping[str, Decimal]) -> None:
        try:
            row.start = row.offer = self._offer(row, {})
        except RefusalError as refusal:
            row.problem = str(refusal)
        if row.standing == "Adopted":
            row.offer = None
        lines = row.offer.selections if row.offer else row.docket.under(())
        row.before = self._figures(lines, row.code)
        varying = {
            name for name, line in reaching(self.results, lines, self.terms.scope).items() if line.by_state
        }
        if varying and self.terms.scope not in self.results.states:
            row.varies = frozenset({*varying, WHOLE})
        if typed and not row.settled:
            try:
                row.offer, row.problem = self._offer(row, typed), ""
            except RefusalError as refusal:
                row.offer, row.problem = None, str(refusal)
        row.values = self._figures(row.offer.selections, row.code) if row.offer else row.before
        row.doubt = doubt_about(self.results, row.docket, row.offer.new) if row.offer else ""
        if row.doubt and WHOLE in typed and len(self.names) > 1:
            row.doubt = f"Your {typed[WHOLE]} is divided as the row's figure is. {row.doubt}"

    def _rate(self) -> float | None:
        results, scope = self.results, self.terms.scope
        if not self.rows:
            return None
        rates = effects.rates_with(results, [(row.docket, row.selections) for row in self.rows])
        rates = rates[rates["state"].isin(effects.states_in(results, scope))]
        found = effects.by_class(rates, effects.shown_state(results, scope))
        inexact = set(rates.loc[rates["about"], "class_code"])
        selected, places = rates["selected"].to_numpy(), rates.groupby("class_code").indices
        for row in self.rows:
            row.effect, row.exact = found.get(row.code, row.effect), row.code not in inexact
            if (
                row.code in places
                and any(line.by_state for line in row.selections)
                and scope not in results.states
            ):
                own = selected[places[row.code]]
                row.beside.append(f"{span((np.fmin.reduce(own), np.fmax.reduce(own)), self.places)} by state")
        return effects.change_of(rates)

    def _rival(self, docket: Docket, one: Pending) -> str:
        whole = self._figures(docket.under(one.lines))[WHOLE]
        apart = (line for line in one.lines if line.scope not in (NATIONAL, self.terms.scope))
        figures = [] if whole is None else [figure(whole, self.places)]
        said = "; ".join([*figures, *scopes_in_words(self.results, apart).values()])
        return f"{'Proposed' if one == docket.unseconded else 'Rival'}: {said}, by {one.author}"

    def _weigh(self) -> None:
        """What people have done puts a class up for discussion; so do its dollars and doubt."""
        results, matter = self.results, classes_that_matter(self.results)
        judged = judged_frame(results, [row.code for row in self.rows])
        stale = set(judged.loc[judged["stale"], "class_code"].unique())
        for row in self.rows:
            lines = row.selections
            apart = [
                line
                for line in (laid(row.docket.adopted, row.offer.lines) if row.offer else lines)
                if line.scope not in (NATIONAL, self.terms.scope) and not results.sole_state
            ]
            reasons = {
                "Looks like a slip": row.doubt,
                "Needs a second": row.docket.unseconded,
                "Has a rival": any(one != row.docket.unseconded for one in row.docket.rivals),
                "Judgment": any(line.basis in CHOSEN_BY_HAND for line in lines),
                "Far from its indication": is_far(row.values[WHOLE], row.indicated)
                and any(line.id and line.basis != "formula" for line in lines),
                "Has an exception": apart,
                "Stale": row.code in stale,
                "Reopened": row.docket.reopened,
                MATTERS: row.code in matter,
            }
            if row.standing == "Adopted":
                reasons = {words: reasons[words] for words in ("Has a rival", "Stale")}
            row.to_discuss = [words for words, holds in reasons.items() if holds]
            row.beside += scopes_in_words(results, apart).values()
            row.beside += [self._rival(row.docket, one) for one in row.docket.rivals]
            row.beside += [f"Capped: {capped}"] if (capped := capped_years(results, row.code)) else []
            row.beside += ["A state differs"] if row.code in results.converted.differences else []
            row.beside += ["No experience"] if row.indicated is None and not row.concealed else []
            row.beside += (
                ["A member's figure needs a second; its rate is then exact"]
                if not row.exact and row.offer and row.offer.new
                else []
            )
            row.beside += [f"At a swing limit in {some(row.effect.limited, 3)}"] if row.effect.limited else []

    def by_need(self) -> list[SheetRow]:
        """A concealed class is not ranked, or its neighbours would bracket its dollars."""
        ranks = {code: rank for rank, code in enumerate(by_stake(self.results))}

        def place(row: SheetRow) -> tuple[bool, bool, bool, int]:
            raised = row.problem or any(words != MATTERS for words in row.to_discuss)
            rank = len(ranks) if row.concealed else ranks.get(row.code, len(ranks))
            return not row.wanted, not raised, not row.to_discuss, rank

        return sorted(self.rows, key=place)

    def mean(self, figures: Sequence[float | None]) -> float | None:
        """Weighted by payroll. Heads and hours are left out, and so are the classes with no figure.

        None if any is concealed.
        """
        pairs = [
            (row.payroll, each)
            for row, each in zip(self.rows, figures, strict=True)
            if each is not None and not row.per_unit
        ]
        payroll = sum(weight for weight, _ in pairs) * (
            np.nan if any(row.concealed for row in self.rows) else 1
        )
        return sum(weight * each for weight, each in pairs) / payroll if payroll > 0 else None
