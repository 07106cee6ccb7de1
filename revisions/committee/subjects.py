"""What a motion would do, as a table and in words."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import blank, change, counted, exact
from ratecouncil.frames import frame_of, unpack
from ratecouncil.pages.links import link
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import Row, records
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.factors import describe
from revisions.ratemaking.select import basis_in_words
from revisions.runs.store import open_run
from revisions.worksheets.engine.rate_level import RATE_LEVELS, RateLevels
from revisions.worksheets.statewide.compute import RateLevel
from revisions.worksheets.statewide.opinions import RANGE, range_in_words

from .circumstances import Circumstances, change_said
from .effects import knock_on_in_words
from .models import DecidedRates, Decision, Motion
from .outcomes import exceptions_block, span, states_block

# A change is shown, moved and adopted to a tenth of a point.
PLACES = 3
MOST_LISTED = 120


def indicated_in(levels: dict[str, RateLevel]) -> dict[str, list[float]]:
    """As a motion keeps them."""
    return {
        state: [
            float(round_half_up(each, PLACES))
            for each in (level.indicated.change, *level.range)
            if not blank(each)
        ]
        for state, level in levels.items()
    }


def indicated_for(motion: Motion, levels: RateLevels | None) -> dict[str, list[float]]:
    return (
        indicated_in({state: one for state, one in levels.states.items() if state in motion.rate_level})
        if levels
        else {}
    )


def figure_or_withdrawal(pure_premium: float | None, places: int) -> str:
    return "withdrawn" if pure_premium is None else exact(pure_premium, places)


def scope_names(revision: Revision) -> dict[str, str]:
    """A scope is shown as it is stored, except that a sole state has no nation above it."""
    states = list(revision.manual.states.values_list("code", flat=True)[:2])
    sole = len(states) == 1 and revision.run and open_run(revision.run).sole_state
    return {NATIONAL: states[0]} if sole else {}


def _by_state(parts: Iterable[Row], total: float | None, places: int) -> str:
    """The range of the formula's pure premiums, before any exception. Blank where it froze none."""
    frozen = [(row["by_state"], float(row["pure_premium"])) for row in parts if row["by_state"]]
    rest = 0 if total is None else float(total) - sum(national for _, national in frozen)
    states = {state for own, _ in frozen for state in own}
    return span(
        (rest + sum(own.get(state, national) for own, national in frozen) for state in states), places
    )


def _classes_moved(motion: Motion, found: Circumstances) -> tuple[Block, Block]:
    revision, settings = motion.revision, motion.revision.settings
    columns = ["class_code", "scope", "division", "pure_premium", "basis", "details", "reason", "by_state"]
    lines: dict[tuple[str, str], dict[str, Row]] = {}
    for row in records(frame_of(motion.selections.order_by("pk"), *columns)):
        lines.setdefault((row["class_code"], row["scope"]), {})[row["division"]] = row
    names = dict(revision.manual.classes.values_list("code", "description"))
    scopes, places, several = scope_names(revision), settings.pure_premium_places, len(settings.divisions) > 1
    figures = [*settings.titles.values(), "Total", "Rate", "Change" if scopes else "Change, all states"]
    block = Block("", ["Class", "For", *figures, "Basis and reason"], words=[0, 1, len(figures) + 2])
    brief = Block("", ["Class", "Pure premium", *figures[-2:]])
    said = set()
    # What stays gets a row too, so that the rates cover every state.
    for code, one in found.classes.items():
        lines |= {
            (code, scope): {} for scope in one.pure_premiums if (code, scope) not in lines and not scopes
        }
    order = {code: place for place, (code, _) in reversed(list(enumerate(lines)))}
    for code, scope in sorted(lines, key=lambda key: (order[key[0]], key[1] != NATIONAL)):
        parts = lines[code, scope]
        effect, first = found.classes.get(code), code not in said
        said.add(code)
        values = [row["pure_premium"] for row in parts.values() if row["pure_premium"] is not None]
        total = sum(values) if len(values) == len(settings.divisions) else None
        total = effect.total if total is None and effect and scope == NATIONAL else total
        bases = {name: basis_in_words(row) for name, row in parts.items()}
        words = [
            f"{settings.titles.get(name, name)}: {basis[0].lower()}{basis[1:]}."
            if len(set(bases.values())) > 1
            else f"{basis}."
            for name, basis in bases.items()
        ]
        words += [f"“{row['reason']}”" for row in parts.values() if row["reason"]]
        taken = effect.pure_premiums.get(scope, "") if effect else ""
        if by_state := _by_state(parts.values(), total, places):
            by_state = taken or by_state
            words.append(f"Each state takes its own figure: {by_state}.")
        if not parts:
            words.append(f"It stays at {taken}.")
        name = found.classes[code].description if code in found.classes else names.get(code, "")
        named, where = (
            Cell(f"{code} {name}".strip(), link("class_sheet", revision.slug, code)),
            scopes.get(scope, scope),
        )
        each = {
            name: figure_or_withdrawal(parts[name]["pure_premium"], places)
            for name in settings.division_names
            if name in parts
        }
        whole = exact(total, places) if several and total is not None else ""
        rate = effect.rates.get(scope, "") if effect else ""
        moved = change_said(effect) if first and effect else ""
        divisions = (each.get(name, "unchanged") for name in settings.division_names)
        block.add(named, where, *divisions, whole, rate, moved, " ".join(dict.fromkeys(words)))
        listed = ", ".join(
            f"{settings.titles[name].lower()} {value}" if several else value for name, value in each.items()
        )
        figures_said = f"{by_state} by state" if by_state and total is not None else whole or listed
        brief.add(
            replace(named, text=named.text + (f", {where}" if where != NATIONAL else "")),
            figures_said if parts else f"stays at {taken}",
            rate,
            moved,
        )
    return block.tidied(), brief.tidied()


def subject_of(motion: Motion, found: Circumstances) -> tuple[Block, Block]:
    """In full, and in brief for a phone or a projector."""
    if motion.rate_level:
        block, names = (
            Block("", ["State", "Change from present rates", "Indicated", RANGE]),
            motion.revision.manual.state_names(),
        )
        now = (
            indicated_for(motion, RATE_LEVELS.ask(motion.revision).fresh)
            if motion.standing == "Open"
            else found.indicated
        )
        for state, voted in motion.rate_level.items():
            then = motion.indicated.get(state, [])
            indicated, *ends = now.get(state) or then or [None]
            moved = f", but {change(then[0])} when it was moved" if then and then[0] != indicated else ""
            block.add(
                Cell(
                    names.get(state, state), link("worksheet", motion.revision.slug, "statewide", state=state)
                ),
                change(voted),
                "" if indicated is None else change(indicated) + moved,
                range_in_words(*ends) if ends else "",
            )
        block = block.tidied()
        return block, block
    if motion.factors:
        block = Block("", ["Factor", "For", "Value"], words=[0, 1])
        for row in motion.factors:
            block.add(row["factor"], describe(row), exact(row["value"], 3))
        return block, block
    return _classes_moved(motion, found)


def outcome_blocks(motion: Motion, found: Circumstances, rows: pd.DataFrame | None) -> list[Block]:
    """The exceptions, and each state's figures. Where those are too many, it says where they are."""
    if rows is None:
        return []
    listed = len(rows) <= MOST_LISTED
    states = states_block(motion.revision, rows) if listed else Block("Before and after")
    if not listed:
        states.note = f"Its {len(rows):,} rates are an annex, which can be downloaded."
        url = link("motion_rates", motion.revision.slug, motion.number)
        states.add(Cell(f"Each pure premium and rate under motion {motion.number}", url))
    return [*exceptions_block(found.exceptions), states]


def decided_rates(decision: Decision) -> pd.DataFrame | None:
    stored = DecidedRates.objects.filter(decision=decision).first()
    return unpack(stored.rows) if stored else None


def effect_in_words(motion: Motion, found: Circumstances) -> str:
    if found.classes:
        lost = motion.standing == "Lost"
        own = (
            f"{'Had it carried' if lost else 'Effect'}: {change_said(found)} on the present rates of"
            f" {counted(len(found.classes), 'class')}."
        )
        others = knock_on_in_words(found.knock_on, "would have moved" if lost else "moves")
        return others if found.change is None else f"{own} {others}".strip()
    if not found.version or not (motion.factors or motion.rate_level) or motion.decision.outcome != "carried":
        return ""
    runs = motion.revision.runs.filter(scenario=None).exclude(change=None).order_by("version", "pk")
    before, after = (
        runs.filter(version__lte=found.version).last(),
        runs.filter(version__gt=found.version).first(),
    )
    if not (before and after):
        return ""
    return (
        f"Effect: all rates stood at {change(before.change)} from present rates, and then at"
        f" {change(after.change)}."
    )


def earlier_votes_in_words(count: int) -> str:
    said = f"{counted(count, 'vote')} came before the data, a factor or another decision moved these rates."
    return said if count else ""
