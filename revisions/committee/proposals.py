"""From what a person chose on a form to the proposal that it means. Nothing is saved here."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from ratecouncil.refusal import RefusalError, require
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.bases import NoFigureError, Recipe, Selected
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.select import LARGEST_PURE_PREMIUM
from revisions.runs.results import Results

from .docket import Docket, Line, Pending, laid

NEEDS_DETAILS = ("group", "analogy", "blend")
SHORT_BASES = {
    "formula": "Formula",
    "own": "Own experience",
    "group": "Group, or a set",
    "schedule": "Schedule",
    "analogy": "Another class ×",
    "blend": "Weighted blend",
    "present": "Present",
    "judgment": "Judgment",
    "local": "Local experience",
}


@dataclass(frozen=True)
class Touched:
    """A division in which a person chose a basis, typed a figure, or both."""

    basis: str = ""
    details: str = ""
    typed: Decimal | None = None


@dataclass(frozen=True)
class Offer:
    """What a form means. `new` are the lines that differ from what it started from."""

    docket: Docket
    base: Pending | None
    scope: str
    new: tuple[Line, ...]
    # The divisions that nobody chose, and that take the suggestion.
    suggested: frozenset[str]

    @cached_property
    def lines(self) -> list[Line]:
        return laid(self.base.lines if self.base else (), self.new)

    @cached_property
    def selections(self) -> list[Line]:
        return self.docket.under(self.lines)

    @property
    def needs_reason(self) -> bool:
        adopted = {line.key for line in self.docket.adopted}
        chosen = [line for line in self.new if line.scope == self.scope and not line.id]
        return any(self.scope != NATIONAL or one.basis == "judgment" or one.key in adopted for one in chosen)


def suggested_basis(results: Results, code: str, scope: str, division: str) -> str:
    """The first basis that gives a figure, in the order that the 1920 committee tried them."""
    tried = ("formula", "own", "present", "group", "schedule")
    figures = (
        (basis, results.figures.figure_if_any(Recipe(code, scope, division, basis))) for basis in tried
    )
    nothing = "judgment"
    for basis, figure in figures:
        # No losses so far is no proof of no hazard, so a wider figure is preferred to a zero.
        if figure is not None and figure > 0:
            return basis
        if figure == 0 and nothing == "judgment":
            nothing = basis
    return nothing


def why_no_pure_premium(typed: Decimal, places: int) -> str:
    if not 0 <= typed < LARGEST_PURE_PREMIUM:
        return "a pure premium is 0 or more, and under a million."
    return "" if typed == round(typed, places) else f"pure premiums have {places} decimals in this revision."


def proposal(results: Results, recipe: Recipe, typed: Decimal | None, selected: Selected) -> Line:
    """A typed figure that its basis does not give is a judgment, and is recorded as one."""
    places = results.settings.pure_premium_places
    title = results.settings.titles[recipe.division]
    recipe = replace(recipe, details=recipe.details if recipe.basis in NEEDS_DETAILS else "")
    require(
        recipe.basis != "local" or recipe.scope in results.states,
        "Local experience is for one state. Choose the state.",
    )
    if typed is None:
        require(recipe.basis != "judgment", f"{title}: type the pure premium that you judge right.")
        try:
            figure = results.figures.figure(recipe, selected)
        except NoFigureError as error:
            raise RefusalError(f"{title}: {error}") from None
        require(
            0 <= figure < LARGEST_PURE_PREMIUM,
            f"{title}: that basis gives {figure:.{places}f}, which cannot be a pure premium.",
        )
        value = float(round_half_up(figure, places))
    else:
        require(not (fault := why_no_pure_premium(typed, places)), f"{title}: {fault}")
        value, given = float(typed), results.figures.figure_if_any(recipe, selected)
        if recipe.basis != "local" and (given is None or round_half_up(given, places) != value):
            recipe = replace(recipe, basis="judgment", details="")
    watched = results.converted.figures.figure_if_any(recipe, selected)
    return Line(**vars(recipe), pure_premium=value, figure=watched)


def for_a_class(
    results: Results, chosen: list[tuple[Recipe, Decimal | None]], selected: Selected
) -> list[Line]:
    made = [proposal(results, recipe, typed, selected) for recipe, typed in chosen]
    if len(chosen) == len(results.settings.divisions) and all(
        recipe.basis == "present" for recipe, _ in chosen
    ):
        present = [results.figures.figure_if_any(recipe, selected) for recipe, _ in chosen]
        whole = sum(one.pure_premium or 0 for one in made)
        places = results.settings.pure_premium_places
        if None not in present and round_half_up(sum(filter(None, present)), places) == round_half_up(
            whole, places
        ):
            # The present pure premium is continued, and only divided afresh.
            return [
                replace(one, basis="present", figure=figure)
                for one, figure in zip(made, present, strict=True)
            ]
    return made


def states_have_a_say(results: Results) -> bool:
    return results.settings.credibility.method in ("standard", "three_way") and not results.sole_state


def withdrawal(line: Line) -> Line:
    return Line(line.class_code, line.scope, line.division, line.basis)


def with_each_state(results: Results, line: Line) -> Line:
    """A national figure would silence each state's own credibility, so the formula freezes theirs with it."""
    if line.scope != NATIONAL or line.basis != "formula" or not states_have_a_say(results):
        return line
    special = results.classes[line.class_code]["special_state"]
    states = [special] if special else sorted(results.states)
    figures = results.figures.formulas([(line.class_code, line.division)], states)[0]
    values = round_half_up(figures, results.settings.pure_premium_places).tolist()
    return replace(line, by_state=tuple(pair for pair in zip(states, values, strict=True) if pair[1] >= 0))


def held_in(results: Results, lines: Iterable[Line], scope: str) -> dict[str, Line]:
    """By division, a scope's own lines. A sole state's are whichever its rates use."""
    return (
        reaching(results, lines, scope)
        if results.sole_state
        else {line.division: line for line in lines if line.scope == scope}
    )


def reaching(results: Results, lines: Iterable[Line], scope: str) -> dict[str, Line]:
    """By division, the line that holds in a scope: its own, or else its region's or the nation's."""
    scopes = results.reaching(results.sole_state or scope)
    own = sorted((line for line in lines if line.scope in scopes), key=lambda line: -scopes.index(line.scope))
    return {line.division: line for line in own}


def figure_in(line: Line, scope: str) -> float | None:
    return dict(line.by_state).get(scope, line.pure_premium) if scope != NATIONAL else line.pure_premium


def total_of(results: Results, lines: dict[str, Line], scope: str = NATIONAL) -> float | None:
    values = [figure_in(line, scope) or 0 for line in lines.values()]
    return sum(values) if len(values) == len(results.settings.divisions) else None


def offer(
    results: Results,
    docket: Docket,
    base: Pending | None,
    scope: str,
    touched: Mapping[str, Touched],
    selected: Selected,
    *,
    by_state: bool = True,
    drop_states: bool = False,
) -> Offer:
    """An untouched division keeps its figure. Only where it has none does it take the suggestion.

    If `by_state`, a formula chosen here brings each state's figure. `drop_states` ends those already there.
    A figure that is typed is the same in every state.
    """
    code, before = docket.code, docket.under(base.lines if base else ())
    held, chosen, suggested = held_in(results, before, scope), [], set()
    # A motion is on its own figures, so nothing is filled in around it.
    fills = scope == NATIONAL and bool(touched or not (base and base.motion))
    for name in results.settings.division_names:
        one = touched.get(name)
        had = held.get(name)
        if one and had and not (one.basis or had.by_state) and float(one.typed or 0) == had.pure_premium:
            continue
        if one or (fills and name not in held):
            suggested |= set() if one else {name}
            one = one or Touched()
            basis = one.basis or suggested_basis(results, code, scope, name)
            chosen.append((Recipe(code, scope, name, basis, one.details), one.typed))
    made = [
        with_each_state(results, line) if by_state and typed is None else line
        for line, (_, typed) in zip(for_a_class(results, chosen, selected), chosen, strict=True)
    ]
    if drop_states:
        flattened = (replace(line, by_state=(), confirmed=(), id=0) for line in before if line.by_state)
        made = laid(flattened, made)
    if results.sole_state:
        # An earlier exception would stand in the way of the one selection that the class now has.
        names = {line.division for line in made}
        made += [withdrawal(line) for line in before if line.scope != NATIONAL and line.division in names]
    known = {line.meaning for line in before} if made else set()
    new = tuple(line for line in made if line.meaning not in known)
    if docket.reopened and not base and not new:
        # To adopt it again as it was.
        new = docket.adopted
    return Offer(docket, base, scope, new, frozenset(suggested))


def is_concealed(results: Results, recipe: Recipe) -> bool:
    """Whether what a basis gave may be kept from members. An earlier figure of it may have been."""
    if not results.screen or recipe.basis in ("formula", "present"):
        return False
    own = recipe.basis in ("own", "judgment", "local")
    return results.figures.conceals([recipe.class_code] if own else results.classes, recipe.scope)
