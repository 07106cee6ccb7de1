from ratecouncil.formats import change, figure
from ratecouncil.rows import records
from revisions.ratemaking import swing
from revisions.ratemaking.idle import idle_swings
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Limited


def conclude(given: Given, found: Limited, out: Outcome) -> None:
    settings = {f"swing.{key}": value for key, value in found.limits}
    applied = out.indicate("limits", "These swing limits", settings=settings)
    if found.limits.changes and len(given.states) > 1:
        applied.gaps.append("Give each set change its state. One with none would go to every state.")
    out.gaps += [
        notice.message
        for notice in (*idle_swings(found.limits, found.solved), *swing.swing_notices(found.solved))
    ]


def present(view: View, found: Limited) -> None:
    counts = found.held.groupby(swing.KEY).size().to_dict()
    block = view.block(
        f"Within {swing.swing_in_words(found.limits)} each group's change",
        ["State", "Industry group", "Classes", "Held", "Group's change", "Restoring factor"],
        words=[0, 1],
    )
    for row in (row for row in records(found.solved) if view.shows(row["state"])):
        key, factor = (
            (row["state"], row["industry_group"]),
            figure(row["factor"], 4) if row["solved"] else "none can",
        )
        block.add(*key, row["classes"], int(counts.get(key, 0)), change(row["group_change"]), factor)
    block = view.block("The classes held at a limit", ["Class", "Present", "Indicated", "Limited", "Change"])
    for row in records(found.held[found.held["state"] == view.state]):
        rates = (figure(row[name], 4) for name in ("present_rate", "loaded", "unrounded"))
        block.add(row["class_code"], *rates, change(row["unrounded"] / row["present_rate"] - 1))
