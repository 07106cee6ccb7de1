"""The forms for a worksheet's parameters and tables."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import counted, in_a_sentence
from ratecouncil.pages.downloads import as_csv, download
from ratecouncil.pages.forms import Action, bound, form_page, question
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.engine import actions
from revisions.worksheets.engine.working import input_blocks

from .forms import ParametersForm
from .grid import GridForm
from .viewing import in_its_place, opened, require_unchanged

ROWS_EDITED = 60


@form_for(Ability.PREPARE)
@of_revision
def parameters(request: Request, revision: Revision, name: str) -> HttpResponse:
    page = opened(request, revision, name)
    if response := in_its_place(request, page):
        return response
    view = page.view.to_edit
    form = bound(request, ParametersForm, view=view)
    worksheet_url = link("worksheet", revision.slug, name, state=view.state)

    def save(data: dict[str, Any]) -> str:
        require_unchanged(form, view)
        touched = [one for one in view.worksheet.parameters if form.touched(one.name)]
        values = {one.name: data[one.name] for one in touched}
        typed = [one for one in touched if values[one.name] != view[one.name]]
        actions.set_parameters(
            actor=request.user,
            revision=revision,
            worksheet=view.worksheet,
            values=values,
            reason=data["reason"],
        )
        question(form, [doubt for one in typed for doubt in one.doubt(values[one.name])])
        messages.success(request, "The parameters are saved.")
        return worksheet_url

    return form_page(request, form, save, f"{view.worksheet.title}: parameters", cancel=worksheet_url)


@allow(Ability.READ, post=Ability.PREPARE)
@of_revision
def table_page(request: Request, revision: Revision, name: str, table: str) -> HttpResponse:
    shown = opened(request, revision, name)
    declared = next((one for one in shown.worksheet.tables if one.name == table), None)
    if not declared:
        raise Http404
    if response := in_its_place(request, shown):
        return response
    view = shown.view.to_edit
    worksheet_url = link("worksheet", revision.slug, name, state=view.state)
    title = f"{view.worksheet.title}: {in_a_sentence(declared.title)}"
    try:
        if view.conceals(declared):
            raise NotReadyError("Only the staff see this table, since it would show a carrier's figures.")
        rows = [row for row in view.merged(table) if not row.get("state") or view.shows(row["state"])]
    except NotReadyError as error:
        return render(
            request,
            "page.html",
            {"title": title, "lead": str(error), "actions": [Action("Back to the worksheet", worksheet_url)]},
        )
    if "export" in request.GET:
        require(
            not (shown.job and declared.source), "Its figures are being worked again. Try again in a moment."
        )
        names = [column.name for column in declared.columns]
        return download(
            f"{name}-{table}.csv",
            as_csv(names, ([row[each] for each in names] for row in rows if not row.get("struck"))),
        )
    context: dict[str, Any] = {
        "lead": declared.note,
        "awaited": shown.job if declared.source else None,
        "outdated": True,
        "pickers": shown.pickers if any(column.type == "state" for column in declared.key) else [],
        "actions": [
            Action(
                "Download as CSV",
                link("worksheet_table", revision.slug, name, table, state=view.state, export="csv"),
            ),
            Action("Back to the worksheet", worksheet_url),
        ],
    }
    if not request.user.can(Ability.PREPARE):
        block = input_blocks(view)[view.worksheet.tables.index(declared)]
        return render(
            request,
            "page.html",
            context | {"title": title, "blocks": [Block("", block.headings, "", block.words, block.rows)]},
        )
    page = Paginator(rows, ROWS_EDITED).get_page(request.GET.get("page"))
    form = bound(request, GridForm, view=view, table=declared, rows=list(page))

    def save(data: dict[str, Any]) -> str:
        require_unchanged(form, view)
        typed = form.rows()
        count = actions.override(
            actor=request.user,
            revision=revision,
            worksheet=view.worksheet,
            table=declared,
            rows=typed,
            data=view.data(table),
            reason=data["reason"],
        )
        # Last, so that nobody is asked to confirm what is then refused. A question rolls the change back.
        question(form, form.questions(typed))
        messages.success(request, " ".join([f"Changed {counted(count, 'row')}.", *form.notes]))
        return request.get_full_path() if "more" in request.POST else worksheet_url

    return form_page(request, form, save, title, template="worksheets/table.html", page=page, **context)
