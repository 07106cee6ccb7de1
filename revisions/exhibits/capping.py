"""How capped credibility came to a class's figure, for the sheets and the explanation."""

from collections.abc import Callable

from ratecouncil.blocks import Block
from ratecouncil.formats import blank, exact, figure, percent, years
from ratecouncil.rows import Row
from revisions.ratemaking.capped_classes import years_capped
from revisions.runs.results import Results

from .experience import exposure_heading


def _fellows(results: Results, code: str) -> str:
    if group := results.classes[code]["hazard_group"]:
        return f"hazard group {group}"
    return "the classes in no hazard group" if results.basis.classes["hazard_group"].any() else "all classes"


def _prior(results: Results, code: str) -> str:
    basis, mean = results.basis, f"mean of {_fellows(results, code)}"
    if code in basis.per_unit:
        return f"{mean}, at the level of the classes rated per {results.classes[code]['exposure']}"
    scaled = len(basis.states) == 1 and (basis.relativities["relativity"] > 0).any()
    return mean + (", by countrywide relativity" if scaled else "")


def capped_years(results: Results, code: str) -> str:
    """In any division. Blank where there are none."""
    if results.figures.conceals([code]):
        return ""
    rows = (results.figures.national[code, name] for name in results.settings.division_names)
    return years(year for row in rows for year in years_capped(row))


def capped_in_words(results: Results, code: str, division: str, *, figures: bool) -> str:
    """Without `figures`, it gives away nothing of the other states' experience."""
    row = results.figures.national[code, division]
    if blank(row["restored"]):
        return "its plain indication, since there are no losses to weigh"
    own, prior = (f" ({exact(row[name], 2, 6)})" if figures else "" for name in ("credible", "complement"))
    capped = years(years_capped(row))
    return (
        f"{percent(row['weight'], 2)} on its own losses"
        + (f", with {capped} capped," if capped else "")
        + f" over payroll indexed by year{own}"
        + f"; {percent(1 - row['weight'], 2)} on the {_prior(results, code)}{prior}"
        + (f"; × {exact(row['restored'], 3, 6)} for what the caps took" if row["restored"] != 1 else "")
        + ("; raised so as not to round to nothing" if row["raised"] else "")
    )


def _note(results: Results, code: str, rows: list[Row]) -> str:
    if all(blank(row["formula"]) for row in rows):
        return "The formula gives nothing: neither this class nor any like it has experience to weigh."
    said = "All states together. " if not results.sole_state else ""
    if not any(map(years_capped, rows)):
        said += "No year of this class is capped."
    else:
        said += f"What a cap takes is shared across {_fellows(results, code)}."
        if (share := max(row["of_group"] for row in rows if years_capped(row))) > 0.5:
            said += f" This class is {percent(share, 0)} of that, so most of it comes back."
    return f"{said} The year index weighs each year's payroll by how costly that year was for all classes."


def capped_block(results: Results, code: str) -> list[Block]:
    """None under another formula, or for a concealed class."""
    settings = results.settings
    if settings.credibility.method != "capped" or results.figures.conceals([code]):
        return []
    rows = [results.figures.national[code, name] for name in settings.division_names]
    block = Block("The capped formula", ["", *settings.titles.values()], _note(results, code, rows))
    unit, places = 100 if code in results.basis.per_unit else 1, settings.pure_premium_places + 2

    def line(label: str, text: Callable[[Row], str], style: str = "") -> None:
        block.add(label, *("" if blank(row["restored"]) else text(row) for row in rows), style=style)

    line("Losses ($)", lambda row: figure(row["losses"]))
    if any(abs(row.get("aside", 0)) >= 0.5 for row in rows):
        line("− Negative years, and losses with no payroll: shared", lambda row: figure(row["aside"]), "flag")
    for year in sorted({year for row in rows for year in years_capped(row)}):
        block.add(
            f"− Above the cap in {year}", *(figure(years_capped(row).get(year)) for row in rows), style="flag"
        )
    line(
        f"÷ {exposure_heading(results, code)}, with the year index", lambda row: figure(row["indexed"] / unit)
    )
    line("= Its own pure premium", lambda row: figure(row["credible"], places), "subtotal")
    line("The weight of its own", lambda row: percent(row["weight"], 2))
    line(f"The {_prior(results, code)}", lambda row: figure(row["complement"], places))
    line("The weight of that mean", lambda row: percent(1 - row["weight"], 2))
    line("× What the caps took, put back", lambda row: figure(row["restored"], 4))
    raised = ", raised so as not to round to nothing" if any(row["raised"] for row in rows) else ""
    return [block.add(f"Formula{raised}", *(figure(row["formula"], places) for row in rows), style="total")]
