"""Trend: an annual rate for indemnity and one for medical, or Goddard's factors by industry group."""

from ratecouncil.formats import day, some
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.level.trend import Trend
from revisions.ratemaking.presets import preset_of
from revisions.worksheets.definitions import levels
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import ANY_STATE, YEAR, Input, NothingToDoError, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import goddard, present
from .inputs import trends_of
from .present import ANNUAL


def trends(source: Source) -> dict[str, Trend]:
    return trends_of(Given(source, TREND))


def _trend(given: Given, out: Outcome) -> None:
    source, found = given.source, trends_of(given)
    if not found and not given.rows("groups"):
        unused = [said for state in source.states for said in levels.left_out(source, state, given["source"])]
        raise NotReadyError(
            "\n".join(unused)
            or "There are no losses to fit a trend to. Upload the cards or the call under Data."
        )
    if period := source.basis.periods.get(given.state):
        out.facts = {"To the rate period from": day(period.effective), "Months": str(period.months)}
    elif not source.basis.periods:
        years = {year for one in found.values() for year in one.fit.series.premium.index}
        if len(years | {row["year"] for row in given.rows("groups")}) == 1:
            raise NothingToDoError(
                "One year is already at its own level. To carry it forward, set a rate period in the"
                " settings."
            )
        out.facts = {"With no rate period, to": "The latest level"}
    if source.basis.per_unit:
        out.gaps.append(
            "These trends are net of wages, so they leave out what wages do to a class rated per head"
            f" or hour: {some(sorted(source.basis.per_unit))}. Allow for that in its selection."
        )
    present.show(given, out)
    present.indicate(given, out)
    goddard.indicate(given, out)


def _default(given: Given) -> str:
    basis = given.source.basis
    modern = preset_of(basis.settings) == "current" or (basis.periods and basis.settings.preset != "1938")
    return "annual" if modern or not given.rows("groups") or given.overrides("selected") else "by_year"


TREND: WorksheetDefinition = WorksheetDefinition(
    "trend",
    "Trend",
    "How fast losses move against payroll, indemnity and medical apart, and the factors that carry each"
    " year forward.",
    _trend,
    (
        levels.EXPERIENCE,
        Input(
            "pooled",
            "Loss ratios from",
            "choice",
            "no",
            choices={"no": "Each state alone", "yes": "All states together"},
        ),
        Input(
            "period",
            "Years in the rate level period",
            "whole",
            2,
            "The latest so many. For the factors by industry group.",
        ),
    ),
    (
        Table(
            "selected",
            "Selected trends",
            (
                ANY_STATE,
                Input("part", "Losses", "choice", choices={part: part.capitalize() for part in PARTS}),
            ),
            (ANNUAL,),
        ),
        Table(
            "wages",
            "Changes in wages",
            (ANY_STATE, Input("effective", "Effective", "date")),
            (Input("change", "New over old", "factor", likely=(0.9, 1.2)),),
            "Only for selected trends that are of losses alone, and not net of wages. Give each year's"
            " change, such as +2%, up to the rate period. Each year's trend factor is then divided by the"
            " rise.",
        ),
        Table(
            "groups",
            "Premiums and losses by industry group",
            (ANY_STATE, Input("industry_group", "Industry group", "text", optional=True), YEAR),
            (
                Input("premium", "Premium ($)", "amount"),
                Input("indemnity", "Indemnity ($)", "amount", 0.0),
                Input("medical", "Medical ($)", "amount", 0.0),
            ),
            "For the factors by industry group alone. Premium is at present rates; with none, at each"
            " class's own pure premium.",
            lambda source: goddard.by_group(Given(source, TREND)),
        ),
    ),
    reads=("development", "wage", "amendment", "wage_effect"),
    gives=("trend",),
    default=_default,
    schedules=("loss_ratios",),
)
