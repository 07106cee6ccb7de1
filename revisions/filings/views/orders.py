"""Reading an order, and the set that an approval froze."""

from collections.abc import Callable, Collection, Sequence
from functools import wraps
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell, from_json
from ratecouncil.formats import day, figure
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Text
from revisions.exhibits.rate_sheet import ClassRate, rate_columns
from revisions.filings import frozen
from revisions.filings.documents import disclosure
from revisions.filings.frozen import FiledRate
from revisions.filings.models import Disposition, Filing, Version, manifest
from revisions.filings.review.approved import set_of
from revisions.rating_values.blocks import published
from revisions.rating_values.published import tables_in

from .base import View, frame, of_version

SUMS = "SHA256SUMS"
APPROVED = {
    "manual.pdf": "The manual, at the approved rates and date",
    "workbook.xlsx": "Every approved rate as a live formula",
    "rates.csv": "The approved rates",
    "rates.xlsx": "The approved rates, with codes as text",
}


def of_order(view: View) -> View:
    """The view takes the order named, or else the approval that stands."""

    @wraps(view)
    def found(request: Request, version: Version, order: int | None = None, **kwargs: Any) -> HttpResponse:
        filing = version.filing
        if order is not None:
            return view(
                request,
                get_object_or_404(filing.dispositions.exclude(outcome=Filing.Status.WITHDRAWN), pk=order),
                **kwargs,
            )
        if not (last_order := filing.disposition) or not last_order.effective:
            raise Http404
        return view(request, last_order, **kwargs)

    return of_version(found)


def documents_block(
    title: str,
    content_hash: str,
    sizes: dict[str, int],
    url: Callable[[str], str],
    named: dict[str, str] | None = None,
    public: Collection[str] = disclosure.FILES,
) -> Block:
    note = (
        f"The content hash is {content_hash}. It is the SHA-256 of {SUMS}, which lists the SHA-256 of each"
        f" other file.\nA confidential file holds {disclosure.EXPERIENCE}. Every attachment counts as one,"
        " since nothing checks them."
    )
    block, known = (
        Block(title, ["Document", "Disclosure", "What it is", "Size (kB)"], note, [0, 1, 2]),
        frozen.DOCUMENTS | (named or {}),
    )
    for name in sorted(sizes, key=[*known, *sorted(sizes)].index):
        block.add(
            Cell(name, url(name)),
            "Public" if name in public else "Confidential",
            known.get(name, "An attachment"),
            figure(max(sizes[name] / 1000, 1)),
        )
    return block.add(
        Cell(SUMS, url(SUMS)), "Public", f"Put it beside the others and run: sha256sum -c {SUMS}", ""
    )


def order_documents(order: Disposition) -> Block:
    made, stands = set_of(order), order.effective and order == order.filing.disposition
    return documents_block(
        "The approved set" if order.effective else "The order",
        made.content_hash,
        dict(made.files.values_list("name", "size")),
        lambda name: (
            link("approved_document", order.filing_id, name)
            if stands
            else link("order_document", order.filing_id, order.pk, name)
        ),
        APPROVED,
        # Only an approval gives premium.
        disclosure.FILES if order.effective else {"order.pdf", frozen.ORDER},
    )


def columns_of(content: dict[str, Any], explained: Callable[[ClassRate], str]) -> dict[str, Text]:
    columns = rate_columns(frozen.rates_in(content), content["places"], content["loss_costs"], explained)
    if (
        "present_rate" in columns
        and (was := content.get("present", content)["loss_costs"]) != content["loss_costs"]
    ):
        columns["present_rate"] = Figure(
            "Present loss cost" if was else "Present full rate", content["places"], exact=True
        )
    return columns


def rates_listing(request: Request, columns: dict[str, Text], rows: Sequence[FiledRate]) -> Listing:
    filters = [Filter("industry_group", "Industry group", sorted({row["industry_group"] for row in rows}))]
    return Listing(request, columns, rows, search=["class_code", "description"], filters=filters)


def record_block(filing: Filing) -> Block:
    block = Block("Orders on this filing", ["Date", "Order", "Effective", "Standing"], words=[0, 1, 2, 3])
    orders = list(filing.dispositions.exclude(outcome=Filing.Status.WITHDRAWN).order_by("pk"))
    later = {one.replaces_id: one for one in orders}
    for one in orders:
        after = later.get(one.pk)
        block.add(
            day(one.date),
            Cell(one.label, one.get_absolute_url()),
            day(one.effective) if one.effective else "",
            ("Vacated" if after.outcome == Filing.Status.VACATED else "Corrected") if after else "Stands",
        )
    return block


def _frame(order: Disposition, current: str) -> dict[str, Any]:
    after = Disposition.objects.filter(replaces=order).first()
    word = "vacated" if after and after.outcome == Filing.Status.VACATED else "corrected"
    lapsed = (
        f"This order of {day(order.date)} was {word} on {day(after.date)}, and no longer counts."
        if after
        else ""
    )
    context = frame(order.version, current)
    if order != order.filing.disposition:
        context["orders"] = [(label, url, False) for label, url, _ in context["orders"]]
    # Each page of an approval has the change in premium, or a class's experience.
    return context | {"lapsed": lapsed, "confidential": bool(order.effective)}


def order_page(request: Request, order: Disposition) -> HttpResponse:
    content, others = frozen.read(set_of(order), frozen.ORDER), record_block(order.filing)
    blocks = [
        *from_json(content["blocks"]),
        order_documents(order),
        *([others] if len(others.rows) > 1 else []),
    ]
    return render(
        request, "filings/filing.html", _frame(order, "order") | {"facts": content["facts"], "blocks": blocks}
    )


show = allow(Ability.READ_FILINGS)(of_order(order_page))


@allow(Ability.READ_FILINGS)
@of_order
def rates(request: Request, order: Disposition) -> HttpResponse:
    if not order.effective:
        raise Http404
    content = frozen.read(set_of(order), frozen.ORDER)
    columns = columns_of(
        content, lambda row: link("order_class", order.filing_id, order.pk, row["class_code"])
    )
    # After other figures, it must say which it is.
    heading = f"{columns['rate'].verbose_name}, as filed" if tables_in(content) else "As filed"
    columns |= {"filed": Figure(heading, content["places"])} if order.modification else {}
    context: dict[str, Any] = _frame(order, "approved") | {
        "facts": content["facts"],
        "blocks": published(content),
    }
    return rates_listing(request, columns, frozen.rates_in(content)).page(
        template="filings/filing.html", **context
    )


@allow(Ability.READ_FILINGS)
@of_order
def working(request: Request, order: Disposition, code: str) -> HttpResponse:
    if not order.effective or not (page := frozen.read(set_of(order), frozen.CLASSES).get(code)):
        raise Http404
    context = {
        "subtitle": f"{page['title']}, as approved",
        "facts": page["facts"],
        "blocks": from_json(page["blocks"] + page.get("values", [])),
        "actions": [Action("All approved rates", link("order_rates", order.filing_id, order.pk))],
    }
    return render(request, "filings/filing.html", _frame(order, "approved") | context)


@allow(Ability.READ_FILINGS)
@of_order
def document(request: Request, order: Disposition, name: str) -> HttpResponse:
    made = set_of(order)
    if name == SUMS:
        return download(SUMS, manifest({file.name: file.read() for file in made.files.all()}))
    return download(name, get_object_or_404(made.files, name=name).read())
