"""How each computed factor was found. A differential is laid out as Michelbacher's Exhibit II."""

import pandas as pd

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import exact, figure
from ratecouncil.pages.links import link
from ratecouncil.rows import Row, records
from revisions.ratemaking.convert import FACTOR_KEY
from revisions.ratemaking.differential import prove
from revisions.ratemaking.pipeline import used_translations
from revisions.ratemaking.settings import Settings
from revisions.ratemaking.translate import PER_UNIT, SOURCES
from revisions.runs.results import Results


def computed_factors(results: Results) -> list[Row]:
    """Every factor that the run worked out, with the figures behind it."""
    tables = {
        "conversion": results.conversion.differentials,
        "translation": used_translations(results.conversion, results.rating.parts),
    }
    if results.settings.balance:
        tables["correction"] = results.rating.balance.assign(
            conversion_group="", value=results.rating.balance["correction"]
        )
    return [row | {"factor": name} for name, rows in tables.items() for row in records(rows)]


def factors_shown(results: Results) -> list[Row]:
    """A sole state's translation is always 1, and is not worth a line."""
    return [
        row for row in computed_factors(results) if row["factor"] == "correction" or not results.sole_state
    ]


def working_url(slug: str, factor: str, row: Row) -> str:
    if factor == "correction":
        return link("balance", slug, state=row["state"])
    return link("working", slug, factor, **{key: row[key] for key in FACTOR_KEY})


def basis_classes_of(classes: pd.DataFrame, row: Row) -> pd.DataFrame:
    for key in FACTOR_KEY:
        classes = classes[classes[key] == row[key]]
    return classes


def conversion_working(results: Results, row: Row) -> list[Block]:
    classes = basis_classes_of(results.conversion.basis_classes, row)
    return differential_blocks(results.run.revision.slug, results.settings, classes, row)


def differential_blocks(slug: str, settings: Settings, classes: pd.DataFrame, row: Row) -> list[Block]:
    state, basic = row["state"], settings.basic_state
    tested = prove(classes, row["value"])
    sums = tested.sum(numeric_only=True)
    working = Block(
        "The factor", ["Step", "Figure"], f"The groups are pooled: {row['pooled']}." if row["pooled"] else ""
    )
    working.add(f"Average pure premium of the basic experience ({basic})", figure(row["basic_average"], 3))
    working.add(f"Average pure premium of {state}", figure(row["state_average"], 3))
    if settings.differential.formula == "greene":
        working.add("R: the first over the second", figure(row["r"], 3))
        working.add("D: the share by which R overshoots the basic losses", figure(row["d"], 3))
        working.add(
            f"(R − D × {figure(sums['l0'])} ÷ {figure(sums['l1'])}) ÷ (1 + D)", figure(row["unrounded"], 6)
        )
    else:
        working.add(
            f"Σ (1 − w) × basic losses ÷ Σ w × {state} losses, where w is the basic share of a class's"
            " payroll",
            figure(row["unrounded"], 6),
        )
    working.add("Conversion factor, as used", exact(row["value"], settings.factor_places), style="total")
    headings = [
        f"Basic ({basic}) payroll",
        "Basic losses",
        f"{state} payroll",
        f"{state} losses",
        "Converted",
        "Combined pure premium",
        "Expected basic losses",
    ]
    note = (
        "Dollars. The test: the basic payroll at the combined pure premiums should give back the basic"
        f" losses. It gives {figure(sums['expected'] / sums['l0'], 4)} of them."
    )
    test = Block("The basis classes, and the test", ["Class", *headings], note)
    shown = ["p0", "l0", "p1", "l1", "converted", "pure_premium", "expected"]
    for each in records(tested):
        named = Cell(
            each["class_code"], link("exhibit", slug, **{"class": each["class_code"]}, level="state")
        )
        test.add(
            named,
            *(figure(each[name], 3 if name == "pure_premium" else 0) for name in shown),
            key=each["class_code"],
        )
    return [
        working,
        test.add(
            "Total", *("" if name == "pure_premium" else figure(sums[name]) for name in shown), style="total"
        ),
    ]


def translation_working(results: Results, row: Row) -> list[Block]:
    note = (
        "The state's pure premium at its own level over the same at the basic level. The sums are of"
        f" {SOURCES[row['source']]}."
    )
    if row["conversion_group"].endswith(PER_UNIT):
        note += " Heads and hours took no payroll factor, so both levels have the same payroll here."
    block = Block("The factor", ["Level", "Payroll ($)", "Losses ($)", "Pure premium"], note)
    for level, name in (("state", "The state's own"), ("basic", "Basic")):
        source = link("exhibit", results.run.revision.slug, state=row["state"], level=level, by="class")
        block.add(
            Cell(name, source),
            figure(row[f"{level}_payroll"]),
            figure(row[f"{level}_losses"]),
            figure(row[f"{level}_pure_premium"], 6),
        )
    block.add("The first over the second", "", "", figure(row["unrounded"], 6))
    return [
        block.add(
            "Translation factor, as used",
            "",
            "",
            exact(row["value"], results.settings.factor_places),
            style="total",
        )
    ]


WORKINGS = {"conversion": conversion_working, "translation": translation_working}


def factor_title(results: Results, row: Row) -> str:
    group = f", group {row['conversion_group']}" if row["conversion_group"] else ""
    return (
        f"{row['factor'].capitalize()} factor: {results.scopes[row['state']]}{group},"
        f" {results.settings.titles[row['division']].lower()}"
    )
