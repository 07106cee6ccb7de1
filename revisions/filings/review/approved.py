"""What an order freezes. An approval's set has the manual, the rates and the workbook, as approved."""

from contextlib import suppress
from typing import Any, cast

from django.db import IntegrityError, transaction

from ratecouncil.blocks import Block, to_json
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import change, day, exact, figure
from ratecouncil.rows import Row
from revisions.filings import frozen
from revisions.filings.documents import class_pages, manual
from revisions.filings.documents.workbook.against import Against
from revisions.filings.documents.workbook.writing import written
from revisions.filings.models import Disposition, Filing, OrderSet
from revisions.filings.rates import modification
from revisions.filings.rates.modification import OrderedRate
from revisions.filings.rates.proposal import against, by_group, change_of
from revisions.filings.timeline.in_force import Timeline
from revisions.folder.files import Files
from revisions.rating_values.blocks import terms
from revisions.rating_values.published import columns_in, tables_in
from revisions.runs.results import Results

from .papers import attachments, paper
from .ruling import figures, present_of

Status = Filing.Status


def _present(order: Disposition) -> dict[str, Any]:
    timeline = Timeline(order.filing.state, order.filing.revision.made_up)
    return dict(
        order.present or present_of(order.version, timeline.before(order.effective, but=order.filing))
    )


def approved_content(order: Disposition) -> dict[str, Any]:
    """The rates are always the stored ones that the API serves."""
    filed, present, changes = frozen.read(order.version), _present(order), order.changes
    stored, payroll = {rate.class_code: rate for rate in order.rates.all()}, frozen.payrolls(filed)
    rows: list[OrderedRate] = [
        {
            **row,
            "filed": row["rate"],
            "rate": float(stored[code].rate),
            "minimum_premium": stored[code].minimum_premium,
            "payroll": payroll[code],
            "cap": modification.cap_of(code, present["rates"].get(code), changes, filed["places"]),
        }
        for row in frozen.rates_in(filed)
        for code in [row["class_code"]]
    ]
    alike = present["loss_costs"] == filed["loss_costs"]
    rows = against(rows, present.pop("rates"), alike)
    rows = modification.ordered_values(order.version, changes, rows)
    kept = (
        "state",
        "state_name",
        "revision",
        "made_up",
        "places",
        "loss_costs",
        "policy_fee",
        "rules",
        "wordings",
    )
    assert order.effective
    return {key: filed[key] for key in kept if key in filed} | {
        "effective": order.effective.isoformat(),
        "present": present,
        "change": change_of(rows) if alike else None,
        "facts": figures(filed, rows, present) | {"Effective": day(order.effective)},
        "rates": rows,
        **modification.ordered_tables(order.version, changes),
    }


def _rates_in(content: dict[str, Any]) -> list[OrderedRate]:
    """An order that is no approval has none."""
    return cast(list[OrderedRate], content.get("rates", []))


def approved_facts(order: Disposition) -> dict[str, str]:
    made = OrderSet.objects.filter(disposition=order).first()
    return dict((frozen.read(made, frozen.ORDER) if made else approved_content(order))["facts"])


def rate_files(order: Disposition, content: dict[str, Any]) -> Files:
    return manual.rate_files(
        content,
        {"state": content["state"], "effective": content["effective"], "filing": str(order.filing_id)},
    )


def beside_the_rates(order: Disposition | None) -> tuple[dict[str, Row], dict[str, Any], int]:
    """What an approval publishes beside its rates: each class's values, the tables, and a rate's decimals."""
    if not order or not tables_in(frozen.read(order.version)):
        return {}, {}, 0
    content = frozen.read(set_of(order), frozen.ORDER)
    names = columns_in(_rates_in(content), content["places"])
    rows: dict[str, Row] = {
        row["class_code"]: {name: row[name] for name in names} for row in _rates_in(content)
    }
    return rows, tables_in(content), content["places"]


def _by_order(row: OrderedRate, worked: float, places: int) -> Block:
    block = Block("The order", ["", "Figure"]).add("As filed", figure(row["filed"], places))
    if worked != row["filed"]:
        block.add("With the department's figures", figure(worked, places))
    if row["cap"] is not None:
        block.add("The department's cap", figure(row["cap"], places))
    if min(worked, worked if row["cap"] is None else row["cap"]) != row["rate"]:
        block.note = "The working above does not give the rate that was ordered. The order governs."
    block.add("Approved", figure(row["rate"], places), style="total")
    if row["minimum_premium"] is not None:
        block.add(
            "Minimum premium, by the same rule on the approved rate", f"${figure(row['minimum_premium'])}"
        )
    return block


def _workings(order: Disposition, content: dict[str, Any], results: Results) -> dict[str, Any]:
    """The filed working, with its last two steps worked again where the department changed a figure."""
    filed, rows = (
        frozen.read(order.version, frozen.CLASSES),
        {row["class_code"]: row for row in _rates_in(content)},
    )
    again = (
        class_pages.Ordered(results, content["state"], list(rows))
        if modification.repriced(order.changes)
        else None
    )
    pages = {}
    for code, row in rows.items():
        blocks, worked = filed[code]["blocks"], row["filed"]
        if again:
            blocks = [one | {"title": f"{one['title']}, as filed"} for one in blocks[:-2]] + again.steps(code)
            worked = again.rates[code]["rate"]
        if worked != row["rate"]:
            shown = [
                line
                for line in blocks[-1]["rows"]
                if not line["cells"][0]["text"].startswith("Minimum premium:")
            ]
            blocks = [*blocks[:-1], blocks[-1] | {"rows": shown}]
        blocks = [*blocks, *to_json([_by_order(row, worked, content["places"])])]
        pages[code] = {
            "title": filed[code]["title"],
            "facts": class_pages.facts_of(row, content),
            "blocks": blocks,
        } | class_pages.values(results, content["state"], row)
    return pages


def ruling_in_words(order: Disposition) -> str:
    said = {
        Status.APPROVED: "The filing is deemed approved" if order.deemed else "The filing is approved",
        Status.MODIFIED: "The filing is approved as modified below",
        Status.DISAPPROVED: "The filing is disapproved",
        Status.WITHDRAWN: "The bureau withdraws the filing",
    }.get(Status(order.outcome), "")
    said += f", for policies effective on and after {day(order.effective)}" if order.effective else ""
    if not order.replaces:
        return f"{said}."
    earlier = f"order of {day(order.replaces.date)} ({order.replaces.label.lower()})"
    return (
        f"The {earlier} is vacated."
        if order.outcome == Status.VACATED
        else f"{said}. This corrects and replaces the {earlier}."
    )


def _order_blocks(order: Disposition, content: dict[str, Any]) -> list[Block]:
    blocks = [Block("Order", note=ruling_in_words(order))]
    blocks += [Block("Modifications", note=order.modification)] if order.modification else []
    blocks.append(Block("Reasons", note=order.reasons))
    if said := terms(content):
        blocks.append(Block("Approved with the rates", note="The approved manual has each class's values."))
        for name, value in said.items():
            blocks[-1].add(name, value)
    if content.get("change") is not None:
        blocks.append(by_group(_rates_in(content), ("Present", "Approved")))
        blocks[-1].note = f"Compared with {content['present']['named']}."
    closing = [
        f"Decided on {day(order.date)}" + (f" by {order.by}." if order.by else "."),
        f"The version decided on has the content hash {order.version.content_hash}.",
        attachments(one.file for one in order.enclosures.all()),
    ]
    return [*blocks, Block("", note="\n".join(filter(None, closing)))]


def _modified_rates(content: dict[str, Any]) -> list[Block]:
    places = content["places"]
    block = Block(
        "The rates that the order changes",
        ["Code", "Class", "Present", "Filed", "Approved", "Change"],
        words=[0, 1],
    )
    for row in (row for row in _rates_in(content) if row["rate"] != row["filed"]):
        rates = (exact(row[name], places) for name in ("present_rate", "filed", "rate"))
        block.add(row["class_code"], row["description"], *rates, change(row["change"]))
    return [block] if block.rows else []


def _documents(order: Disposition) -> tuple[dict[str, Any], Files]:
    version = order.version
    content: dict[str, Any] = approved_content(order) if order.effective else {"facts": {}, "places": 0}
    blocks = _order_blocks(order, content)
    files = frozen.attached([(one.file.name, one.file.read()) for one in order.enclosures.all()])
    files["order.pdf"] = paper(
        version,
        f"Order: {order.label.lower()}",
        content["facts"],
        blocks + _modified_rates(content),
        confidential=bool(order.effective),
    )
    files[frozen.ORDER] = frozen.as_json(content | {"blocks": to_json(blocks)})
    if not order.effective:
        return content, files
    named = f"Filing No. {order.filing_id}, {order.label.lower()} on {day(order.date)}"
    cover = {
        "state": content["state_name"],
        "title": "Approved manual of rules, classes and rates",
        "subtitle": f"{named}. {content['revision']}",
        "made_up": content["made_up"],
        "facts": {"Effective": day(order.effective)},
    }
    results = modification.modified(version, order.changes)
    about = [
        f"{content['state_name']}: {content['revision']}",
        *(["The data is made up."] if content["made_up"] else []),
        f"{named}, effective {day(order.effective)}. Compared with {content['present']['named']}.",
        *order.modification.splitlines(),
        "The filing's own workbook has the triangles, the trend and the indication.",
    ]
    stated = Against(
        "approved", _rates_in(content), about, content["present"]["loss_costs"] == content["loss_costs"]
    )
    return content, files | rate_files(order, content) | {
        "manual.pdf": manual.manual(
            content, cover, b"" if "rules" in content else version.file("manual.pdf").read()
        ),
        "workbook.xlsx": written(results, content["state"], stated),
        frozen.CLASSES: frozen.as_json(_workings(order, content, results)),
    }


def set_of(order: Disposition) -> OrderSet:
    """Made once: by a job as the order is given, or by a page that asks for it first."""
    if not OrderSet.objects.filter(disposition=order).exists():
        content, files = _documents(order)
        with suppress(IntegrityError), transaction.atomic():
            made = OrderSet.objects.create(
                disposition=order, change=content.get("change"), content_hash=frozen.content_hash(files)
            )
            made.files.set([StoredFile.keep(name, data) for name, data in files.items()])
    return OrderSet.objects.get(disposition=order)


def unfrozen() -> list[Disposition]:
    return list(Disposition.objects.filter(frozen=None).exclude(outcome=Status.WITHDRAWN).order_by("pk"))
