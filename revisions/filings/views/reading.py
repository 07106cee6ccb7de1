"""Reading a filing. Everything here comes from what was frozen."""

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import figure
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure
from revisions.filings import frozen
from revisions.filings.handovers import OPEN
from revisions.filings.models import Version, manifest
from revisions.rate_sheet import rate_columns

from .base import class_url, frame, of_version, part_url, thawed

SUMS = "SHA256SUMS"


@allow(Ability.READ_FILINGS)
@of_version
def part(request: Request, version: Version, name: str = "summary") -> HttpResponse:
    filed, context = frozen.read(version), frame(version, name)
    if name == "rates":
        return _rates(request, version, context)
    if name == "documents":
        context["blocks"] = [_documents(version)]
    elif name in filed["parts"]:
        context |= {
            "blocks": thawed(version, filed["parts"][name]),
            "facts": filed["facts"] if name == "summary" else {},
        }
    else:
        raise Http404
    return render(request, "filings/filing.html", context)


def _rates(request: Request, version: Version, context: dict) -> HttpResponse:
    filed = frozen.read(version)
    rows = filed["rates"]
    columns = rate_columns(
        rows, filed["places"], filed["loss_costs"], lambda row: class_url(version, row["class_code"])
    )
    disposition = getattr(version.filing, "disposition", None)
    if disposition and disposition.modification and disposition.version == version:
        ordered = {rate.class_code: rate for rate in disposition.rates.all()}
        rows = [
            row
            | {
                "ordered": float(ordered[row["class_code"]].rate),
                "ordered_minimum": ordered[row["class_code"]].minimum_premium,
            }
            for row in rows
        ]
        columns |= {
            "ordered": Figure("Rate", filed["places"], over="As ordered"),
            "ordered_minimum": Figure("Minimum premium ($)", over="As ordered"),
        }
    filters = [Filter("industry_group", "Industry group", sorted({row["industry_group"] for row in rows}))]
    return Listing(request, columns, rows, search=["class_code", "description"], filters=filters).page(
        template="filings/filing.html", **context
    )


def _documents(version: Version) -> Block:
    def named(name: str) -> Cell:
        return Cell(name, link("filed_document", version.filing_id, version.number, name))

    note = (
        f"The content hash is {version.content_hash}. It is the SHA-256 of {SUMS}, which lists the SHA-256 of"
        " each other file."
    )
    block = Block("", ["Document", "What it is", "Size (kB)"], note, [0, 1])
    sizes = dict(version.documents.values_list("file__name", "file__size"))
    for name in sorted(sizes, key=[*frozen.DOCUMENTS, *sizes].index):
        block.add(named(name), frozen.DOCUMENTS.get(name, ""), figure(sizes[name] / 1000))
    return block.add(named(SUMS), f"Put it beside the others and run: sha256sum -c {SUMS}", "")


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
    actions = [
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
        "blocks": thawed(version, page["blocks"]),
        "actions": actions,
    }
    return render(request, "filings/filing.html", frame(version, "rates") | context)
