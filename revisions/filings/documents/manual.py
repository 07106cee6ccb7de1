"""The manual and the rate files, from a filing's or an order's frozen content alone."""

import io
from typing import Any, Final

import pypdf

from ratecouncil.blocks import Block, to_json
from ratecouncil.formats import change, exact, figure, natural
from ratecouncil.pages.downloads import WRITERS
from ratecouncil.rows import Row
from revisions.filings.frozen import FiledRate, rates_in
from revisions.folder.files import Files
from revisions.models import Revision
from revisions.rating_values.blocks import published
from revisions.rating_values.published import HEADINGS, TABLES, columns_in, table_file
from revisions.typesetting.pdf import Section, typeset, written

RULES = "Underwriting rules"
COLUMNS: Final = ("class_code", "description", "exposure", "present_rate", "rate", "minimum_premium")


def rules_of(revision: Revision, state: str) -> list[Row]:
    kept = revision.manual.rules.filter(state__in=["", state]).order_by("state")
    rules = {rule["number"]: dict(rule) for rule in kept.values("number", "title", "state", "text")}
    return sorted(rules.values(), key=lambda rule: [natural(part) for part in rule["number"].split(".")])


def wordings_of(revision: Revision, rates: list[FiledRate]) -> dict[str, Any]:
    """For a filing's content, where any of its classes has more than one."""
    known = revision.manual.wordings()
    own = {row["class_code"]: known[row["class_code"]] for row in rates if row["class_code"] in known}
    return {"wordings": own} if own else {}


def rate_sheet(filed: dict[str, Any], *, compared: bool) -> Block:
    places, word = filed["places"], {True: "loss cost", False: "rate"}
    note = "Dollars per $100 of payroll, unless noted."
    note += (
        f" A fee of ${exact(filed['policy_fee'], 2)} is charged on each policy."
        if filed["policy_fee"]
        else ""
    )
    headings = [
        f"Present {word[filed['present']['loss_costs']]}",
        word[filed["loss_costs"]].capitalize(),
        "Change",
    ]
    more = columns_in(rates_in(filed), places)
    if compared:
        # The filing has the others under Rating values, with their working.
        more = {name: own for name, own in more.items() if name.startswith("assigned_risk")}
    headings += ["Minimum premium ($)", *(HEADINGS[name] for name in more)]
    block = Block("", ["Code", "Class", "Note", *headings], note, [0, 1, 2])
    for row in rates_in(filed):
        block.add(
            row["class_code"],
            row["description"],
            row["note"],
            exact(row["present_rate"], places) * (compared and row["present_rate"] is not None),
            figure(row["rate"], places),
            change(row["change"]) * (compared and row["change"] is not None),
            figure(row["minimum_premium"]) * (row["minimum_premium"] is not None),
            *(str(row[name]) if own is None else figure(row[name], own) for name, own in more.items()),
        )
    return block.tidied()


def manual(filed: dict[str, Any], cover: dict[str, Any], earlier: bytes = b"") -> bytes:
    """`earlier` is the filed manual of a version that kept its rules nowhere else."""
    texts = [
        Block(
            f"{rule['number']}. {rule['title']}"
            + (f" (exception for {filed['state_name']})" if rule["state"] else ""),
            note=rule["text"],
        )
        for rule in filed.get("rules", [])
    ]
    listed = Block("", ["Class", "Code"])
    special = Block(f"Classes special to {filed['state_name']}", ["Code", "Class", "Rate"], words=[0, 1])
    wordings = [(row["description"], row["class_code"]) for row in rates_in(filed)]
    wordings += [(text, code) for code, texts in filed.get("wordings", {}).items() for text in texts]
    for text, code in sorted(wordings, key=lambda pair: (pair[0].casefold(), pair[1])):
        listed.add(text, code)
    for row in sorted(rates_in(filed), key=lambda row: (row["description"].casefold(), row["class_code"])):
        if "special class" in row["note"]:
            special.add(row["class_code"], row["description"], figure(row["rate"], filed["places"]))
    pages = _pages_of_rules(earlier) if earlier else []
    texts += [Block("", note="The rules are on the pages at the end, as they were filed.")] if pages else []
    sections = [
        *([Section(RULES, to_json(texts))] if texts else []),
        Section("Classes in alphabetical order", to_json([listed])),
        Section(
            "Rate sheet", to_json([rate_sheet(filed, compared=False), *([special] if special.rows else [])])
        ),
        *([Section("Rating values", to_json(tables))] if (tables := published(filed)) else []),
    ]
    made = typeset(cover, sections)
    if not pages:
        return made
    whole = pypdf.PdfWriter(clone_from=io.BytesIO(made))
    for page in pages:
        whole.add_page(page)
    return written(whole)


def _pages_of_rules(data: bytes) -> list[pypdf.PageObject]:
    reader = pypdf.PdfReader(io.BytesIO(data))
    sections = [one for one in reader.outline if not isinstance(one, list)]
    if not sections or sections[0].title != RULES:
        return []
    first, following = (reader.get_destination_page_number(one) for one in sections[:2])
    return list(reader.pages[first:following])


def rate_files(filed: dict[str, Any], more: dict[str, str] | None = None) -> Files:
    """`more` are columns that are the same in every row."""
    more, last = more or {}, columns_in(rates_in(filed), filed["places"])
    rows = [
        [*(row[name] for name in COLUMNS), *more.values(), *(row[name] for name in last)]
        for row in rates_in(filed)
    ]
    places = [None, None, None, filed["places"], filed["places"], 0, *[None] * len(more), *last.values()]
    files = {
        f"rates.{kind}": write([*COLUMNS, *more, *last], rows, places) for kind, write in WRITERS.items()
    }
    return files | {f"{name}.csv": table_file(filed, name) for name in TABLES if "rating_values" in filed}
