"""The pages that every worksheet shares."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import counted
from ratecouncil.jobs.queue import latest
from ratecouncil.jobs.views import progress_of
from ratecouncil.pages.downloads import as_csv, download
from ratecouncil.pages.forms import Action, attempt, bound, form_page, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.records import lock
from revisions.models import Revision
from revisions.views.base import Picker, of_revision, pick

from . import actions
from .forms import ApplyForm, GridForm, ParametersForm, SeenForm
from .models import Worksheet
from .sheets import SECTIONS, SHEETS
from .source import Given, Source
from .working import CANNOT_WORK, beside_adopted, beside_block, input_blocks, work

ROWS_SHOWN, ROWS_EDITED = 12, 60


def standing(stored: Worksheet | None) -> str:
    if not stored or not stored.applied:
        return "Filled in, not applied" if stored else ""
    return (
        f"Applied, and the data has moved: {counted(stored.moved, 'value')} to look at"
        if stored.moved
        else "Applied"
    )


@allow(Ability.READ)
@of_revision
def worksheets(request: Request, revision: Revision) -> HttpResponse:
    job = latest("worksheets", revision=revision.pk)
    if request.htmx:
        return progress_of(request, job)
    stored, blocks = {one.name: one for one in revision.worksheets.all()}, []
    for section, sheets in SECTIONS.items():
        blocks.append(Block(section, ["Worksheet", "What it does", "Standing"], words=[0, 1, 2]))
        for sheet in sheets:
            own = stored.get(sheet.name)
            blocks[-1].add(
                Cell(sheet.title, link("worksheet", revision.slug, sheet.name)),
                sheet.summary,
                standing(own),
                style="flag" if own and own.moved else "",
            )
    lead = (
        "A worksheet turns data into factors or loadings, and stays with them as their evidence. Use those"
        " that your method needs."
    )
    return render(
        request,
        "page.html",
        {"title": "Worksheets", "lead": lead, "blocks": blocks, "job": job, "sheet": "index"},
    )


def _given(request: Request, revision: Revision, name: str) -> tuple[Given, list[Picker]]:
    if name not in SHEETS:
        raise Http404
    source, sheet = Source(revision), SHEETS[name]
    if not sheet.by_state or not source.states:
        return source.given(sheet), []
    everywhere = {"national": "All states"} if len(source.states) > 1 else {}
    picker = pick(request, "state", "Show", everywhere | source.states)
    return source.given(sheet, picker[-1] if picker[-1] in source.states else ""), [picker]


@allow(Ability.READ, post=Ability.PREPARE)
@of_revision
def worksheet(request: Request, revision: Revision, name: str) -> HttpResponse:
    given, pickers = _given(request, revision, name)
    sheet, stored, slug = given.sheet, given.stored, revision.slug
    outcome = work(given)
    chosen = next(
        (
            one
            for one in (request.GET.get("indication"), stored.applied, *outcome.indications)
            if one in outcome.indications
        ),
        "",
    )
    indication = outcome.indications.get(chosen)
    seen = actions.fingerprint(indication) if indication else ""
    form = bound(request, ApplyForm, initial={"indication": chosen, "seen": seen})

    def save(data: dict[str, Any]) -> str:
        actions.apply(
            actor=request.user,
            revision=revision,
            sheet=sheet,
            name=data["indication"],
            reason=data["reason"],
            seen=data["seen"],
        )
        messages.success(request, "Applied. The rates are being recomputed.")
        return request.get_full_path()

    if response := attempt(form, save):
        return response
    if form.is_bound:
        mark_as_seen(form, indication=chosen, seen=seen)
    inputs = []
    for table, block in zip(sheet.tables, input_blocks(given), strict=True):
        count, block.rows = len(block.rows), block.rows[:ROWS_SHOWN]
        inputs.append(
            (
                [block],
                count,
                count > ROWS_SHOWN,
                link("worksheet_table", slug, name, table.name, state=given.state),
            )
        )
    context = {
        "title": sheet.title,
        "lead": sheet.summary,
        "pickers": pickers,
        "picked": [("indication", chosen)],
        "actions": [Action("All worksheets", link("worksheets", slug))],
        "outcome": outcome,
        "gaps": outcome.gaps[:12]
        + ([f"And {len(outcome.gaps) - 12:,} more."] if len(outcome.gaps) > 12 else []),
        "stored": stored,
        "parameters": [
            (one.label, one.shown(given[one.name]) or "not set", one.help) for one in sheet.parameters
        ],
        "parameters_url": link("worksheet_parameters", slug, name, state=given.state),
        "inputs": inputs,
        "indications": [
            (
                one.title,
                link("worksheet", slug, name, state=given.state, indication=key) + "#indication",
                key == chosen,
                key == stored.applied,
            )
            for key, one in outcome.indications.items()
        ],
        "beside": (
            [beside_block("", beside_adopted(revision, name, indication), given.state)] if indication else []
        ),
        "form": form,
    }
    return render(request, "worksheets/worksheet.html", context)


def _unchanged(form: SeenForm, given: Given) -> None:
    lock(given.source.revision)
    form.refuse_if_changed(Source(given.source.revision).given(given.sheet).stored.version)


@form_for(Ability.PREPARE)
@of_revision
def parameters(request: Request, revision: Revision, name: str) -> HttpResponse:
    given, _ = _given(request, revision, name)
    form = bound(request, ParametersForm, given=given)
    back = link("worksheet", revision.slug, name, state=given.state)

    def save(data: dict[str, Any]) -> str:
        _unchanged(form, given)
        values = {one.name: data[one.name] for one in given.sheet.parameters}
        actions.set_parameters(
            actor=request.user, revision=revision, sheet=given.sheet, values=values, reason=data["reason"]
        )
        messages.success(request, "The parameters are saved.")
        return back

    return form_page(request, form, save, f"{given.sheet.title}: parameters", cancel=back)


@allow(Ability.READ, post=Ability.PREPARE)
@of_revision
def table_page(request: Request, revision: Revision, name: str, table: str) -> HttpResponse:
    given, pickers = _given(request, revision, name)
    declared = next((one for one in given.sheet.tables if one.name == table), None)
    if not declared:
        raise Http404
    back = link("worksheet", revision.slug, name, state=given.state)
    title = f"{given.sheet.title}: {declared.title.lower()}"
    try:
        rows = [row for row in given.merged(table) if not row.get("state") or given.shows(row["state"])]
    except CANNOT_WORK as error:
        return render(
            request,
            "page.html",
            {"title": title, "lead": str(error), "actions": [Action("Back to the worksheet", back)]},
        )
    if "export" in request.GET:
        names = [column.name for column in declared.columns]
        return download(
            f"{name}-{table}.csv",
            as_csv(names, ([row[each] for each in names] for row in rows if not row.get("struck"))),
        )
    context: dict[str, Any] = {
        "lead": declared.note,
        "pickers": pickers if any(column.type == "state" for column in declared.key) else [],
        "actions": [
            Action(
                "Download as CSV",
                link("worksheet_table", revision.slug, name, table, state=given.state, export="csv"),
            ),
            Action("Back to the worksheet", back),
        ],
    }
    if not request.user.can(Ability.PREPARE):
        block = input_blocks(given)[given.sheet.tables.index(declared)]
        return render(
            request,
            "page.html",
            context | {"title": title, "blocks": [Block("", block.headings, "", block.words, block.rows)]},
        )
    page = Paginator(rows, ROWS_EDITED).get_page(request.GET.get("page"))
    form = bound(request, GridForm, given=given, table=declared, rows=list(page))

    def save(data: dict[str, Any]) -> str:
        _unchanged(form, given)
        count = actions.override(
            actor=request.user,
            revision=revision,
            sheet=given.sheet,
            table=declared,
            rows=form.rows(),
            reason=data["reason"],
        )
        messages.success(request, f"Changed {counted(count, 'row')}.")
        return request.get_full_path() if "more" in request.POST else back

    return form_page(request, form, save, title, template="worksheets/table.html", page=page, **context)
