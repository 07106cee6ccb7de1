"""The terms that a newcomer may not know. A page explains those that it uses, and the manual all of them."""

import re
from collections.abc import Iterator

# Each term, the words by which it is found in a page, and its meaning.
TERMS = [
    (
        "Balance",
        "balance|correction",
        "A factor that makes a state's pure premiums reproduce its own losses. Also called the test"
        " correction.",
    ),
    (
        "Basic level",
        "basic level|basic state",
        "The level of cost of one chosen state. Every state's experience is brought to it, so that it can"
        " be pooled.",
    ),
    (
        "Card",
        "cards?",
        "A class report: one carrier's payroll and losses for one class, state and policy year. Schedule"
        " Z is the call for them.",
    ),
    ("Case", "cases", "A claim."),
    (
        "Conversion",
        "conversion|converted",
        "Bringing each state's experience to one level of cost, so that it can be pooled.",
    ),
    (
        "Data release",
        "data releases?",
        "The reports that the committee sees. Later ones wait until the staff issue the next release.",
    ),
    (
        "Differential",
        "differentials?",
        "The ratio of one state's costs to another's, from their laws or from their experience.",
    ),
    (
        "Division",
        "divisions?",
        "A part of the pure premium that is selected on its own, such as indemnity or medical.",
    ),
    (
        "Loading",
        "loadings?",
        "A provision that is added to losses, such as for expenses, profit or catastrophes.",
    ),
    (
        "Loss ratio call",
        "loss ratio call",
        "The financial call: premiums and losses by year at each valuation, with no classes.",
    ),
    (
        "Projection",
        "projection",
        "The last factor on a state's pure premiums, which brings them to its selected rate level.",
    ),
    (
        "Provisional",
        "provisional",
        "A class with no selection yet. It carries the credibility formula's figure, or else its own"
        " experience.",
    ),
    ("Pure premium", "pure premiums?", "Expected losses for each $100 of payroll, before any expense."),
    (
        "Schedule",
        "schedules?(?! [wz]| rat)",
        "A broad family of classes, such as metalworking. A group is a narrower one within it.",
    ),
    (
        "Schedule W",
        "schedule w",
        "The expense call: each carrier's premiums, losses and expenses by calendar year.",
    ),
    ("Stale", "stale", "Decided on figures that have since moved, and so in need of another look."),
    ("Timeline", "timelines?", "The rates that have been in force in a state, by their effective dates."),
    (
        "Translation",
        "translation|translated",
        "Bringing a selection on pooled experience back to one state's level of cost.",
    ),
]
ANY = re.compile(r"\b(?:" + "|".join(f"({words})" for _, words, _ in TERMS) + r")\b")
# A long table says nothing new after its first rows, and the rest of a drawing or a list of choices is data.
LONG, KEPT = re.compile(r"<(tbody|svg|select|datalist)\b"), 1500


def _abridged(html: str) -> Iterator[str]:
    place = 0
    while found := LONG.search(html, place):
        end = max(html.find(f"</{found[1]}>", found.end()), found.end())
        yield html[place : min(end, found.end() + KEPT)] + ">"
        place = end
    yield html[place:]


def used_in(html: str) -> list[tuple[str, str]]:
    text = re.sub(r"<[^>]*>?", " ", "".join(_abridged(html))).lower()
    found = {one.lastindex for one in ANY.finditer(" ".join(text.split()))}
    return [(term, meaning) for place, (term, _, meaning) in enumerate(TERMS, 1) if place in found]
