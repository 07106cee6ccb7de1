"""Reading a filing. Everything here comes from what was frozen."""

from collections.abc import Sequence
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.tables import Figure
from revisions.filings import frozen
from revisions.filings.documents.disclosure import is_confidential
from revisions.filings.documents.opening import letter_of
from revisions.filings.handovers import OPEN
from revisions.filings.models import Version, manifest
from revisions.rating_values.published import tables_in

from .base import class_url, frame, of_version, part_url, thawed
from .orders import SUMS, columns_of, documents_block, order_documents, order_page, rates_listing


def _letter(filed: dict[str, Any]) -> list[Block]:
    if "terms" not in filed:
        return []
    letter = letter_of(filed)
    parts = [
        f"{letter['bureau']}\n{letter['contact']}",
        letter["addressee"],
        letter["about"],
        letter["body"],
        letter["signed"],
    ]
    return [Block(f"The bureau's letter of {letter['date']}", note="\n\n".join(filter(str.strip, parts)))]


@allow(Ability.READ_FILINGS)
@of_version
def part(request: Request, version: Version, name: str = "") -> HttpResponse:
    """With no part named, an approved filing opens on its order."""
    order = version.filing.disposition
    if not name and order and order.effective:
        return order_page(request, order)
    name = name or "summary"
    filed, context = frozen.read(version), frame(version, name)
    if name == "rates":
        return _rates(request, version, context)
    if name == "documents":
        sizes = dict(version.documents.values_list("file__name", "file__size"))
        own = documents_block(
            "As filed" if context["orders"] else "",
            version.content_hash,
            sizes,
            lambda name: link("filed_document", version.filing_id, version.number, name),
        )
        context["blocks"] = [*([order_documents(order)] if order and context["orders"] else []), own]
    elif name in filed["parts"]:
        context["blocks"] = _letter(filed) * (name == "summary") + thawed(version, filed["parts"][name])
        context["confidential"] = is_confidential(filed, name)
        if name == "summary":
            context["facts"] = {
                key + (", as filed" if order and "change" in key.lower() else ""): value
                for key, value in filed["facts"].items()
            }
    elif name in frozen.PARTS:
        return redirect(part_url(version, "summary"))
    else:
        raise Http404
    return render(request, "filings/filing.html", context)


class BesideOrder(frozen.FiledRate):
    ordered: float


def _rates(request: Request, version: Version, context: dict) -> HttpResponse:
    filed, order = frozen.read(version), version.filing.disposition
    rows: Sequence[frozen.FiledRate] = frozen.rates_in(filed)
    columns = columns_of(filed, lambda row: class_url(version, row["class_code"]))
    if order and order.modification and order.version == version:
        ordered = {rate.class_code: rate for rate in order.rates.all()}
        rows = [BesideOrder({**row, "ordered": float(ordered[row["class_code"]].rate)}) for row in rows]
        columns["ordered"] = Figure(
            f"{columns['rate'].verbose_name}, as ordered" if tables_in(filed) else "As ordered",
            filed["places"],
        )
    return rates_listing(request, columns, rows).page(template="filings/filing.html", **context)


@allow(Ability.READ_FILINGS)
@of_version
def document(request: Request, version: Version, name: str) -> HttpResponse:
    if name == SUMS:
        return download(SUMS, manifest(frozen.files_of(version)))
    return download(name, get_object_or_404(version.documents, file__name=name).file.read())


@allow(Ability.READ_FILINGS)
@of_version
def filed_class(request: Request, version: Version, code: str) -> HttpResponse:
    if not (page := frozen.read(version, frozen.CLASSES).get(code)):
        raise Http404
    filing = version.filing
    order = filing.disposition
    actions = [
        *(
            [Action("As approved", link("order_class", filing.pk, order.pk, code))]
            if order and order.effective and order.version == version
            else []
        ),
        *(
            [Action("Object to this rate", link("add_item", filing.pk, class_code=code))]
            if filing.status in OPEN
            else []
        ),
        Action("All rates", part_url(version, "rates")),
    ]
    context = {
        "subtitle": page["title"],
        "facts": page["facts"],
        "blocks": thawed(version, page["blocks"] + page.get("values", [])),
        "actions": actions,
        "confidential": True,
    }
    return render(request, "filings/filing.html", frame(version, "rates") | context)
