"""Everything that one version of a filing freezes."""

import datetime
import json
from dataclasses import dataclass
from typing import Any

from django.utils import timezone
from django.utils.text import slugify

from ratecouncil.blocks import Block, to_json
from ratecouncil.formats import blank, change, day, exact, figure, natural
from ratecouncil.pages.downloads import WRITERS
from ratecouncil.refusal import require
from revisions.explanation import Explainer
from revisions.folder.files import Files, write_zip
from revisions.rate_sheet import rate_rows
from revisions.ratemaking.load import overall_change
from revisions.ratemaking.pipeline import Progress
from revisions.runs.results import Results

from . import content, frozen
from .pdf import Section, typeset
from .state_folder import Opened, state_folder
from .workbook import workbook

FORMAT = 1
# Of a class's working, the blocks from the indication on fit one page.
BLOCKS_PRINTED = 4


@dataclass(frozen=True)
class Terms:
    """What staff say in filing. `version` is the number that this one is to have."""

    effective: str
    letter: str = ""
    imbalance: str = ""
    review_days: int = 30
    version: int = 1


def _content(results: Results, state: str, terms: Terms, last: dict[str, Any] | None) -> dict[str, Any]:
    settings, revision = results.settings, results.run.revision
    rates = [
        row | {"exposure": results.classes[row["class_code"]]["exposure"]}
        for row in rate_rows(results, state)
        if row["rate"] is not None
    ]
    present = {row["class_code"]: row["present_rate"] for row in rates}
    overall = overall_change(results.rates_in(state))
    parts = {
        "summary": [
            *content.rate_level(results, state),
            *content.changes_between(present, rates, settings.rate_places, ("Present", "Proposed")),
            *content.explanations(results, state),
            *([Block("The bureau's letter", note=terms.letter)] if terms.letter else []),
        ],
        "method": content.method(results, state),
        "factors": content.factors(results, state),
        "tests": content.tests(results, state, terms.imbalance),
        "worksheets": content.worksheets(results, state),
        "reasons": content.reasons(results, state),
    }
    effective = day(datetime.date.fromisoformat(terms.effective))
    made: dict[str, Any] = {
        "format": FORMAT,
        "state": state,
        "state_name": results.scopes[state],
        "revision": revision.title,
        "made_up": revision.made_up,
        "version": terms.version,
        "effective": terms.effective,
        "places": settings.rate_places,
        "loss_costs": settings.loss_costs,
        "policy_fee": settings.policy_fee,
        "change": None if blank(overall) else overall,
        "facts": {
            "Overall change": change(overall),
            "Classes": figure(len(rates)),
            "Proposed effective date": effective,
            "Filed": day(timezone.localdate()),
        },
        "rates": rates,
        "parts": {name: to_json(content.unlinked(blocks)) for name, blocks in parts.items()},
    }
    if last:
        made["parts"]["difference"] = to_json(content.difference(last, made))
    return made


def _rate_sheet(filed: dict[str, Any], *, compared: bool) -> Block:
    places, word = filed["places"], "Loss cost" if filed["loss_costs"] else "Rate"
    note = "Dollars per $100 of payroll, unless noted." + (
        f" A fee of ${exact(filed['policy_fee'], 2)} is charged on each policy."
        if filed["policy_fee"]
        else ""
    )
    block = Block(
        "",
        [
            "Code",
            "Class",
            "Note",
            *(["Present"] if compared else []),
            word,
            *(["Change"] if compared else []),
            "Minimum premium ($)",
        ],
        note,
        [0, 1, 2],
    )
    for row in filed["rates"]:
        rate = [
            *([exact(row["present_rate"], places)] if compared else []),
            figure(row["rate"], places),
            *([change(row["change"])] if compared else []),
        ]
        block.add(row["class_code"], row["description"], row["note"], *rate, figure(row["minimum_premium"]))
    return block.tidied()


def _manual(results: Results, filed: dict[str, Any]) -> list[Section]:
    kept = results.run.revision.manual.rules.filter(state__in=["", filed["state"]]).order_by("state")
    rules = sorted(
        {rule.number: rule for rule in kept}.values(),
        key=lambda rule: [natural(part) for part in rule.number.split(".")],
    )
    texts = [
        Block(
            f"{rule.number}. {rule.title}"
            + (f" (exception for {filed['state_name']})" if rule.state else ""),
            note=rule.text,
        )
        for rule in rules
    ]
    listed = Block("", ["Class", "Code"])
    special = Block(f"Classes special to {filed['state_name']}", ["Code", "Class", "Rate"], words=[0, 1])
    for row in sorted(filed["rates"], key=lambda row: (row["description"].casefold(), row["class_code"])):
        listed.add(row["description"], row["class_code"])
        if results.classes[row["class_code"]]["special_state"]:
            special.add(row["class_code"], row["description"], figure(row["rate"], filed["places"]))
    return [
        *([Section("Underwriting rules", to_json(texts))] if texts else []),
        Section("Classes in alphabetical order", to_json([listed])),
        Section(
            "Rate sheet", to_json([_rate_sheet(filed, compared=False), *([special] if special.rows else [])])
        ),
    ]


def _rate_files(filed: dict[str, Any]) -> Files:
    columns = ["class_code", "description", "exposure", "present_rate", "rate", "minimum_premium"]
    rows = [[row[name] for name in columns] for row in filed["rates"]]
    return {
        f"rates.{kind}": write(columns, rows, [None, None, None, filed["places"], filed["places"], 0])
        for kind, write in WRITERS.items()
    }


def _folder(results: Results, filed: dict[str, Any]) -> bytes:
    slug = f"{results.run.revision.slug[:70]}-{slugify(filed['state'])}-v{filed['version']}"
    files = state_folder(results, filed["state"], slug, f"{filed['state_name']}: {filed['revision']}")
    again = Opened.of(files).rates()
    same = dict(zip(again["class_code"], again["rate"], strict=True)) == {
        row["class_code"]: row["rate"] for row in filed["rates"]
    }
    require(
        same,
        "The state's own folder does not give back these rates, so the department could not check them. This"
        " is a fault in RateCouncil.",
    )
    return write_zip(slug, files)


def documents(
    results: Results, state: str, terms: Terms, last: dict[str, Any] | None, progress: Progress
) -> Files:
    progress(0.05, "Writing the summary, the tests and the worksheets")
    filed = _content(results, state, terms, last)
    progress(0.2, "Working each rate")
    names = {row["class_code"]: f"{row['class_code']} {row['description']}".strip() for row in filed["rates"]}
    explainer = Explainer(results, state, list(names))
    classes: dict[str, Any] = {
        code: {
            "title": name,
            "facts": explainer.facts(code),
            "blocks": to_json(content.unlinked(explainer.blocks(code))),
        }
        for code, name in names.items()
    }
    progress(0.35, "Writing the workbook and the state's folder")
    files = {
        frozen.FOLDER: _folder(results, filed),
        "workbook.xlsx": workbook(results, state),
        **_rate_files(filed),
    }
    progress(0.5, "Setting the PDFs")
    sections = [
        Section(title, filed["parts"][name]) for name, title in frozen.PARTS.items() if name in filed["parts"]
    ]
    sections += [
        Section("Rates", to_json([_rate_sheet(filed, compared=True)])),
        Section("Each class", [], [page | {"blocks": _printed(page["blocks"])} for page in classes.values()]),
    ]
    cover = {
        "state": filed["state_name"],
        "subtitle": f"{filed['revision']}. Version {filed['version']}.",
        "made_up": filed["made_up"],
    }
    effective = {key: value for key, value in filed["facts"].items() if "effective" in key}
    files["filing.pdf"] = typeset(
        cover | {"title": "Filing of workers' compensation rates", "facts": filed["facts"]}, sections
    )
    files["manual.pdf"] = typeset(
        cover | {"title": "Manual of rules, classes and rates", "facts": effective}, _manual(results, filed)
    )
    return files | {
        name: json.dumps(value, allow_nan=False, separators=(",", ":")).encode()
        for name, value in ((frozen.CONTENT, filed), (frozen.CLASSES, classes))
    }


def _printed(blocks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [block | {"title": block["title"].partition(". ")[2]} for block in blocks[-BLOCKS_PRINTED:]]
