"""Experience differentials, average values and law differentials."""

from dataclasses import replace

from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import figure, natural, some, spoken
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.exhibits.computed_factors import basis_classes_of, differential_blocks
from revisions.ratemaking.convert import convert
from revisions.ratemaking.derive.average_values import average_values
from revisions.ratemaking.derive.differentials import given_back, law_conversion
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.settings import merged, parse_settings
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NothingToDoError, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

TREATMENTS = {"pinned": "Always compare", "excluded": "Never compare"}


def _treatments(source: Source) -> list[Row]:
    rules = source.basis.settings.differential
    return [{"class_code": code, "treatment": name} for name in TREATMENTS for code in getattr(rules, name)]


def _pools(source: Source) -> list[Row]:
    return [
        {"state": pool.state, "groups": " + ".join(pool.groups)}
        for pool in source.basis.settings.differential.pools
    ]


def _differentials(given: Given, out: Outcome) -> None:
    source, basis = given.source, given.source.basis
    if not basis.settings.converted_by("differential"):
        raise NotReadyError("No division of this revision is converted by experience differential.")
    rules = {
        f"differential.{name}": sorted(
            row["class_code"] for row in given.rows("classes") if row["treatment"] == name
        )
        for name in TREATMENTS
    }
    rules["differential.pools"] = [
        {"groups": [group.strip() for group in row["groups"].split("+")], "state": row["state"]}
        for row in given.rows("pools")
    ]
    settings = parse_settings(merged(basis.settings.model_dump(), rules))
    converted = convert(
        source.experience,
        replace(
            basis,
            settings=settings,
            factors=basis.factors[basis.factors["worksheet"] != given.worksheet.name],
        ),
    )
    out.gaps += [notice.message for notice in converted.notices if notice.topic == "factor"]
    out.indicate("rules", "Compute the factors this way in every run", settings=rules)
    fixed = out.indicate("fixed", "Enter these factors as they stand")
    note = (
        "The test is the basic losses that the combined pure premiums give back, over the actual ones."
        + given.hint(" Choose a state for the working.")
    )
    summary = out.block(
        "Each factor, and its test",
        ["State", "Group", "Division", "Pooled", "Classes", "Factor", "Test"],
        note,
        range(4),
    )
    compared = dict(list(converted.basis_classes.groupby("state")))
    for row in records(converted.differentials):
        state = row["state"]
        group = row["conversion_group"]
        title = settings.titles[row["division"]]
        # The basic state's factor is for its other years alone.
        years = (
            [year for year in source.years if year not in source.basic_years]
            if state == settings.basic_state
            else [0]
        )
        for year in years:
            out.give(
                fixed,
                "conversion",
                row["value"],
                state=state,
                policy_year=year,
                conversion_group=group,
                loss=row["division"],
            )
        if given.shows(state):
            classes = basis_classes_of(compared[state], row)
            test = given_back(classes, row["value"])
            named = Cell(state, link("worksheet", source.revision.slug, given.worksheet.name, state=state))
            summary.add(
                named,
                group,
                title,
                row["pooled"],
                len(classes),
                figure(row["value"], out.places),
                figure(test, 4),
            )
            for block in (
                differential_blocks(source.revision.slug, settings, classes, row)
                if given.state and given.describes("fixed")
                else []
            ):
                out.blocks.append(
                    replace(
                        block, title=f"{title}{f', group {group}' if group else ''}: {block.title.lower()}"
                    )
                )


DIFFERENTIALS = WorksheetDefinition(
    "differentials",
    "Experience differentials",
    "Pin or exclude the classes that a conversion factor is found from, pool thin groups, and see each"
    " factor's test.",
    _differentials,
    tables=(
        Table(
            "classes",
            "Pinned and excluded classes",
            (Input("class_code", "Class", "code"),),
            (Input("treatment", "Treatment", "choice", choices=TREATMENTS),),
            source=_treatments,
        ),
        Table(
            "pools",
            "Pooled groups",
            (replace(STATE, optional=True), Input("groups", "Groups", "text")),
            (),
            "Write II + III. With no state, they are pooled wherever one is thin.",
            _pools,
        ),
    ),
    reads=STATE_LEVEL,
    gives=("conversion",),
    presets=(),
    compares_states=True,
)


def _basic_costs(source: Source) -> list[Row]:
    settings, lines = source.basis.settings, source.experience.losses
    basic = (lines["state"] == source.basic_state) & lines["policy_year"].isin(source.basic_years)
    averaged = settings.converted_by("average_value") or settings.division_names[:1]
    sums = (
        lines[basic & lines["division"].isin(averaged)]
        .groupby(["division", "schedule"])[["cases", "state_losses"]]
        .sum()
    )
    schedules = sorted(set(source.basis.classes["schedule"]), key=natural)
    found = {key: {"cases": row["cases"], "losses": row["state_losses"]} for key, row in sums.iterrows()}
    return [
        {"division": name, "schedule": schedule, **found.get((name, schedule), {})}
        for name in averaged
        for schedule in schedules
    ]


def _average_values(given: Given, out: Outcome) -> None:
    given.needed("schedules")
    settings = given.source.basis.settings
    applied = out.indicate("groups", "Average values by group of schedules")
    for division, schedules in given.frame("schedules").groupby("division"):
        if division not in settings.titles:
            raise NotReadyError(
                f"{spoken(division)} is not one of the divisions: {some(map(spoken, settings.titles))}."
            )
        selected = {
            row["group"]: row["value"] for row in given.rows("selected") if row["division"] == division
        }
        groups = average_values(schedules, selected, given["nearest"])
        block = out.block(
            f"{settings.titles[division]}: cost per case in the basic experience",
            [
                "Group",
                "Schedules",
                "Cases",
                "Losses ($)",
                "Per case ($)",
                "Value used ($)",
                "Cases × value ($)",
            ],
            words=[0, 1],
        )
        for group, row in groups.iterrows():
            own = schedules.loc[schedules["group"] == group, "schedule"]
            block.add(
                str(group),
                some(own, 40),
                *(figure(row[name]) for name in ("cases", "losses", "indicated", "value", "expected")),
            )
            for schedule in own if division in settings.converted_by("average_value") else []:
                out.give(applied, "average_value", row["value"], schedule=schedule, loss=division)
        total = groups.sum()
        block.add(
            "Total",
            "",
            figure(total["cases"]),
            figure(total["losses"]),
            figure(ratio(total["losses"], total["cases"])),
            "",
            figure(total["expected"]),
            style="total",
        )
        block.note = (
            f"The test: the values give back {figure(ratio(total['expected'], total['losses']), 4)} of the"
            " losses."
        )
        block.chart = charts.bars(
            "Cost per case by schedule ($)",
            schedules["schedule"].tolist(),
            [ratio(row["losses"], row["cases"]) for row in records(schedules)],
        )
    if not settings.converted_by("average_value"):
        out.idle = "No division is converted by average values, so these are for study only."


DIVISION = Input("division", "Division", "text", written="as words")
GROUP = Input("group", "Group", "text", "All schedules")
AVERAGE_VALUES = WorksheetDefinition(
    "average-values",
    "Average values",
    "The cost of a case in the basic experience, by groups of schedules, tested against its total.",
    _average_values,
    (Input("nearest", "Round to the nearest ($)", "factor", 100.0),),
    (
        Table(
            "schedules",
            "Cases and losses by schedule",
            (DIVISION, Input("schedule", "Schedule", "text", optional=True)),
            (
                GROUP,
                Input("cases", "Cases", default=0.0, written="with commas"),
                Input("losses", "Losses ($)", "amount", 0.0),
            ),
            "Give schedules of like cost the same group name.",
            _basic_costs,
        ),
        Table(
            "selected",
            "Selected values",
            (DIVISION, GROUP),
            (Input("value", "Value ($)", "factor"),),
            "Where the committee departs from the rounded average.",
        ),
    ),
    by_state=False,
    reads=STATE_LEVEL,
    gives=("average_value",),
    compares_states=True,
)


def _law_differentials(given: Given, out: Outcome) -> None:
    if given.source.basis.sole_state and not given.rows("states"):
        raise NothingToDoError("With one state there is nothing to convert.")
    both = out.indicate("both", "Conversion and translation")
    alone = out.indicate("conversion", "Conversion only")
    note = "Conversion = special factor ÷ differential."
    note += " The differential itself is the translation factor." * given.describes("both")
    block = out.block("Differentials", ["State", "Law differential", "Special factor", "Conversion"], note)
    for row in given.needed("states"):
        conversion = law_conversion(row["differential"], row["special"])
        for indication in (both, alone):
            out.give(indication, "conversion", conversion, state=row["state"])
        out.give(both, "translation", row["differential"], state=row["state"])
        if given.shows(row["state"]):
            block.add(
                given.source.states[row["state"]],
                figure(row["differential"], 3),
                figure(row["special"], 3),
                figure(conversion, 6),
            )


LAW_DIFFERENTIALS = WorksheetDefinition(
    "law-differentials",
    "Law differentials",
    "One ratio for the cost of each state's law against the basic law, as in 1917.",
    _law_differentials,
    tables=(
        Table(
            "states",
            "Differentials by state",
            (STATE,),
            (
                Input("differential", "Law differential", "factor"),
                Input("special", "Special factor", "factor", 1.0),
            ),
            "The special factor allows for anything else that makes a state's losses unlike the rest. Blank"
            " is 1.",
        ),
    ),
    gives=("conversion", "translation", "law differentials"),
    presets=("1917",),
    compares_states=True,
)
