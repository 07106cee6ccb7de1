"""How sure an indication is: its range, the other choices, and the call against the class reports."""

from ratecouncil.blocks import Block
from ratecouncil.formats import blank, change, figure, percent
from ratecouncil.rows import Row
from revisions.ratemaking.level.alternatives import Alternative
from revisions.ratemaking.level.indication import Level
from revisions.ratemaking.level.reconciliation import APART
from revisions.worksheets.base.view import View
from revisions.worksheets.development.present import METHODS, TAILS
from revisions.worksheets.levels.compute import Agreement

RANGE = "80% range"

OTHER_CHOICES = {
    "losses": ("Paid or reported", METHODS),
    "tail": ("Tail", TAILS),
    "trend": (
        "Trend",
        {"believed": "All years, as far as believed", "fitted": "All years, wholly believed", "none": "None"},
    ),
    "trend_years": ("Trend", {}),
    "years": ("Years", {"all": "All, weighed by premium", "1": "The latest year"}),
    "large_claims": ("Large claims", {"unlimited": "Not limited"}),
    "source": (
        "Experience",
        {"cards": "The class reports alone", "call": "The call alone, on bureau premium"},
    ),
}

HEADINGS = [
    "Class reports' losses ($)",
    "Call's losses ($)",
    "Gap in losses",
    "Payroll at present rates ($)",
    "Bureau premium at present rates ($)",
    "Gap in premium",
    "Gap in loss ratio",
]


def range_in_words(low: float, high: float) -> str:
    return "As filed" if blank(low) else f"{change(low)} to {change(high)}"


def _named(one: Alternative) -> tuple[str, str]:
    about, choices = OTHER_CHOICES[one.about]
    return about, choices.get(str(one.choice), f"The latest {one.choice} years")


def show_range(view: View, level: Level) -> None:
    if level.case.as_filed:
        view.findings.append(
            "The range is in the filing. It rests on figures that this folder does not hold."
        )
        return
    doubt = level.uncertainty
    block = view.block(
        "How sure it is",
        ["Source of doubt", "Standard error"],
        f"Four times in five, the change that is truly needed lies from {range_in_words(*level.range)}. That"
        " supposes sound data, and that the trend goes on as it has. The errors add by their squares.",
    )
    sources = {
        "Chance in the years' losses": doubt.experience,
        "Large claims": doubt.large_claims,
        "Trend": doubt.trend,
        "Development and the tail": doubt.development,
    }
    for name, error in sources.items():
        if error:
            block.add(name, percent(error))
    block.add("Together", percent(doubt.whole), style="subtotal")
    block = view.block(
        "On other choices",
        ["Choice of", "If it were", "Indicated change", "Points from the indication"],
        "One choice is changed at a time.",
        [0, 1],
    )
    view.results += view.blocks[-2:]
    for one in view.working.detail[view.state].alternatives:
        points = round(100 * (one.change - level.indicated.change), 1)
        block.add(
            *_named(one),
            change(one.change),
            f"{points:+.1f}" if points else "The same",
            style="" if points else "quiet",
        )


def _add(block: Block, keys: list[str], row: Row, style: str = "") -> None:
    def cells(*names: str) -> list[str]:
        return [
            "" if blank(row[name]) else (change if name.endswith("gap") else figure)(row[name])
            for name in names
        ]

    apart = any(abs(row[name]) > APART for name in ("losses_gap", "premium_gap"))
    apart = apart or blank(row["losses"]) or blank(row["call_losses"])
    premium = (
        cells("manual", "call_premium", "premium_gap", "ratio_gap") if row["call_premium"] > 0 else [""] * 4
    )
    block.add(
        *keys,
        *cells("losses", "call_losses", "losses_gap"),
        *premium,
        style=style or ("flag" if apart else ""),
    )


def show_reconciliation(view: View, agreed: Agreement) -> None:
    if not (found := agreed.reconciliation):
        return
    modified = agreed.has_modification
    note = (
        f"Losses are ultimate{', and premium is cleared of the average modification' if modified else ''}. A"
        " gap is the call's over the class reports'. One of more than a few points is an error to be"
        " explained, and is never applied."
    )
    if found.by_accident:
        note += " A policy year stands against the mean of the two accident years that it spans."
    if not found.years["call_premium"].any():
        note += " The call has no bureau premium, so only its losses compare."
    block = Block("The class reports against the call", ["Policy year", *HEADINGS], note)
    for year, row in found.years.to_dict("index").items():
        _add(block, [str(year)], row)
    _add(block, ["All"], found.total.to_dict(), "total")
    view.blocks.append(block.tidied())
    block = Block(
        "The class reports against the call, by carrier",
        ["Carrier", "Policy year", *HEADINGS],
        "Only staff see this.",
        [0, 1],
    )
    for (carrier, year), row in found.carriers.to_dict("index").items():
        _add(block, [carrier or "Typed figures", str(year)], row)
    view.for_staff.append(block.tidied())
