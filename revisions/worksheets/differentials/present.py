from dataclasses import replace

from ratecouncil.formats import figure
from ratecouncil.rows import records
from revisions.exhibits.computed_factors import basis_classes_of, differential_blocks
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Differentials


def conclude(given: Given, found: Differentials, out: Outcome) -> None:
    source = given.source
    out.gaps += [notice.message for notice in found.notices]
    out.indicate("rules", "Compute the factors this way in every run", settings=found.rules)
    fixed = out.indicate("fixed", "Enter these factors as they stand")
    # The basic state's factor is for its other years alone.
    others = [year for year in source.years if year not in source.basic_years]
    for row in records(found.factors):
        keys = {"state": row["state"], "conversion_group": row["conversion_group"], "loss": row["division"]}
        for year in others if row["state"] == source.settings.basic_state else [0]:
            out.give(fixed, "conversion", row["value"], policy_year=year, **keys)


def present(view: View, found: Differentials) -> None:
    settings = view.basis.settings
    summary = view.block(
        "Each factor, and its test",
        ["State", "Group", "Division", "Pooled", "Classes", "Factor", "Test"],
        "The test is the basic losses that the combined pure premiums give back, over the actual ones."
        + view.hint(" Choose a state for the working."),
        range(4),
    )
    for row in (row for row in records(found.factors) if view.shows(row["state"])):
        state, group, title = row["state"], row["conversion_group"], settings.titles[row["division"]]
        summary.add(
            view.link(state, state),
            group,
            title,
            row["pooled"],
            row["count"],
            figure(row["value"], view.places),
            figure(row["test"], 4),
        )
        if view.state and view.describes("fixed"):
            named = f"{title}, group {group}" if group else title
            blocks = differential_blocks(view.slug, settings, basis_classes_of(found.basis_classes, row), row)
            view.blocks += [replace(block, title=f"{named}: {block.title.lower()}") for block in blocks]
