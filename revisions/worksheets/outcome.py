"""What working a worksheet comes to: blocks to show, and indications to apply."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ratecouncil.accounts.models import digest
from ratecouncil.blocks import Block, Slot
from ratecouncil.formats import blank
from ratecouncil.frames import Row
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.factors import describe

from .inputs import Input
from .tables import Table


@dataclass
class Indication:
    """What applying would enter. `retires` names loading items that these take the place of."""

    title: str
    factors: list[Row] = field(default_factory=list)
    loadings: list[Row] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    retires: tuple[str, ...] = ()
    # While there are any, it cannot be applied: the rest of it would leave a 1 in their place.
    gaps: list[str] = field(default_factory=list)
    # One that gives just what another does is offered only while it is applied.
    listed: bool = True

    def __bool__(self) -> bool:
        return bool(self.factors or self.loadings or self.settings or self.gaps)


@dataclass(frozen=True)
class Choice:
    """What a slot edits: one cell of a table's row. With no column, a tick keeps the row out of the table."""

    table: Table
    keys: Row
    column: Input | None
    label: str
    value: Any
    # What holds if it is left blank.
    otherwise: str = ""
    # Cells that are set along with it.
    also: Row = field(default_factory=dict)


@dataclass
class Outcome:
    places: int
    blocks: list[Block] = field(default_factory=list)
    # These name carriers, so only staff see them, and no filing has them.
    for_staff: list[Block] = field(default_factory=list)
    # Those of the blocks that hold only results, and so are shown even where the working is concealed.
    results: list[Block] = field(default_factory=list)
    indications: dict[str, Indication] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)
    # Each state and what is doubtful in it. It can still be applied, but a filing then needs a reason.
    cautions: list[tuple[str, str]] = field(default_factory=list)
    # Why the revision has no need of it, if it has none.
    idle: str = ""
    # Shown first, and kept fresh as runs end.
    facts: dict[str, str] = field(default_factory=dict)
    # What it comes to, in sentences, above the working.
    findings: list[str] = field(default_factory=list)
    choices: dict[str, Choice] = field(default_factory=dict)
    # For a worksheet that `advises` another: the name of the indication that it finds best, and why.
    advice: tuple[str, str] = ("", "")

    def slot(self, text: str, choice: Choice) -> Slot:
        name = "slot-" + digest(repr((choice.table.name, choice.table.key_of(choice.keys))))[:12]
        self.choices[name] = choice
        return Slot(text, name=name, tick=choice.column is None)

    def block(
        self,
        title: str,
        headings: Iterable[str] = (),
        note: str = "",
        words: Iterable[int] = (0,),
        *,
        shown: bool = True,
    ) -> Block:
        block = Block(title, list(headings), note.strip(), list(words))
        self.blocks += [block] * shown
        return block

    def indicate(self, name: str, title: str, **more: Any) -> Indication:
        return self.indications.setdefault(name, Indication(title, **more))

    def give(self, indication: Indication, factor: str, value: float, **keys: Any) -> None:
        """Rounded as any computed factor is. One that cannot be found is named, and never taken as 1."""
        rounded = math.nan if blank(value) else float(round_half_up(value, self.places))
        if rounded > 0:
            indication.factors.append({"factor": factor, **keys, "value": rounded})
        else:
            indication.gaps.append(
                f"{indication.title}: the figures give no {factor.replace('_', ' ')} factor for"
                f" {describe(keys)}."
            )
