"""The group sheet: any list of classes, edited down a column and proposed, moved or adopted at once."""

import json
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.text import slugify

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import blank, exact, figure
from ratecouncil.pages.downloads import WRITERS, download
from ratecouncil.pages.forms import attempt, bound
from ratecouncil.pages.links import link
from ratecouncil.pages.templatetags.pages import size_of
from revisions.committee import effects, meetings
from revisions.committee.group import WHOLE, GroupSheet, SheetRow, SheetTerms
from revisions.committee.group_choice import Sent, Ticked, act_on_ticked
from revisions.committee.progress import class_rows, credibility_in_words
from revisions.committee.proposals import states_have_a_say
from revisions.exhibits.experience import CONCEALED, WHY_CONCEALED
from revisions.models import Revision
from revisions.pages.lookup import of_decisions, pick
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

from .dialogue import FormDialogue
from .forms import LISTS, NO_CLASSES, bases_offered, codes_in, with_class
from .group_form import ActForm, cell_name, read_sent
from .rest import rest_action

SORTS = {"need": "To discuss first", "manual": "As in the manual"}
COLUMNS = {"whole": "The whole", "division": "Each division"}


class GroupPage:
    def __init__(self, request: Request, results: Results, show: str) -> None:
        self.results, self.revision = results, results.run.revision
        asked, settings = request.GET, results.settings
        offered = with_class(results, asked.get("place", ""))
        simple = {
            key: name
            for key, name in bases_offered(results).items()
            if key not in ("analogy", "blend", "judgment")
        }
        simple = {"suggested": "The suggestion"} | simple | {"group": "Group"}
        self.pickers = {
            name: pick(request, name, label, options, default)
            for name, label, options, default in (
                ("place", "Classes", offered, ""),
                ("show", "Show", {"all": "All"} | {key: name for key, name in LISTS.items() if key}, show),
                ("sort", "Order", SORTS, ""),
                ("scope", "For", results.scopes_offered, ""),
                ("columns", "Type", COLUMNS if len(settings.divisions) > 1 else {"whole": ""}, ""),
                *((f"basis-{name}", title, simple, "") for name, title in settings.titles.items()),
            )
        }
        self.chosen = chosen = {name: picker[-1] for name, picker in self.pickers.items()}
        bases = {name: chosen[f"basis-{name}"].replace("suggested", "") for name in settings.division_names}
        self.terms = SheetTerms(
            chosen["scope"], bases, "replace" in asked, "national_only" not in asked, request.user.pk
        )
        self.keys = settings.division_names if chosen["columns"] == "division" else [WHOLE]
        self.query = asked.get("q", "").strip()
        narrowed = [LISTS[chosen["show"]].lower()] if chosen["show"] in LISTS else []
        narrowed += [f"“{self.query}”"] if self.query else []
        self.subject = ", ".join([offered[chosen["place"]], *narrowed])
        self.subject += f", for {results.scopes[chosen['scope']]}" if chosen["scope"] != NATIONAL else ""

    def codes(self) -> list[str]:
        results, show, wanted = self.results, self.chosen["show"], self.query.casefold()
        codes = codes_in(results, self.chosen["place"])
        if show in LISTS:
            listed = {row["code"] for row in class_rows(results) if row[show]}
            codes = [code for code in codes if code in listed]
        return [
            code
            for code in codes
            if any(wanted in text.casefold() for text in (code, results.classes[code]["description"]))
        ]

    def plain(self, value: float | None) -> str:
        """As it would be typed."""
        return (
            "" if value is None else exact(value, self.results.settings.pure_premium_places).replace(",", "")
        )

    def following(self, row: SheetRow) -> dict[str, Any]:
        """The cells that follow what is typed."""
        return {
            "whole": self.plain(row.values[WHOLE]),
            "rate": row.effect.rate_in(self.results.settings.rate_places),
            "change": effects.change_in_words(row.effect.change),
            "size": size_of(effects.change_in_words(row.effect.change)),
            "why": ". ".join(
                filter(
                    None, [(row.problem or row.doubt).rstrip(".") or ", ".join(row.to_discuss), *row.beside]
                )
            ),
            "wrong": bool(row.problem or row.doubt) and not row.settled,
        }

    def totals(self, group: GroupSheet) -> dict[str, Any]:
        places, rows = self.results.settings.pure_premium_places, group.rows

        def mean(figures: list[float | None]) -> str:
            return figure(group.mean(figures), places)

        return {
            "payroll": figure(sum(row.payroll for row in rows if not row.per_unit)),
            "cases": figure(
                None if any(row.concealed for row in rows) else sum(row.cases or 0 for row in rows) or None
            ),
            "present": mean([row.present for row in rows]),
            "indicated": mean([row.indicated for row in rows]),
            "values": [mean([row.values[key] for row in rows]) for key in self.keys],
            "whole": mean([row.values[WHOLE] for row in rows]),
            "rate": "",
            "change": effects.change_in_words(group.change),
        }

    def line(self, row: SheetRow, sent: Sent | None) -> dict[str, Any]:
        places, titles = self.results.settings.pure_premium_places, self.results.settings.titles
        texts = sent.texts.get(row.code, {}) if sent else {}
        changed = bool(sent and sent.marks[row.code] != row.mark)
        ready = row.offer and (row.offer.lines if self.terms.scope == NATIONAL else row.offer.new)
        quiet = bool(ready and not row.to_discuss and not row.settled)
        return self.following(row) | {
            "row": row,
            "url": link(
                "class_sheet", self.revision.slug, row.code, scope=self.terms.scope.replace(NATIONAL, "")
            ),
            "figures": [
                CONCEALED
                if row.concealed
                else figure(row.payroll / (100 if row.per_unit else 1))
                + (f" {self.results.classes[row.code]['exposure']}s" if row.per_unit else ""),
                figure(row.cases),
                credibility_in_words(row.credibility, concealed=self.results.figures.conceals([row.code])),
                figure(row.present, places),
                figure(row.indicated, places),
            ],
            "cells": [
                (
                    cell_name(row.code, key),
                    titles.get(key, "Proposed"),
                    self.plain(row.before[key]),
                    # A formula's cell starts empty, so that typing its own figure still counts as typing.
                    start := "" if key in row.varies else self.plain(row.before[key]),
                    texts.get(key, start),
                )
                for key in self.keys
            ],
            "in_force": exact(row.effect.in_force, self.results.settings.rate_places),
            "quiet": quiet,
            "ticked": row.code in sent.ticked and not changed if sent else quiet,
            "changed": changed,
        }

    def export(self, rows: list[SheetRow], kind: str) -> HttpResponse:
        settings, places = self.results.settings, self.results.settings.pure_premium_places
        keys = [*[key for key in self.keys if key != WHOLE], WHOLE]
        word, state = (
            effects.rate_word(self.results),
            f" in {effects.shown_state(self.results, self.terms.scope)}",
        )
        headings = [
            "Class",
            "Description",
            "Payroll ($), heads or hours",
            "Cases",
            "Credibility",
            "Present",
            "Indicated",
        ]
        headings += [
            *(settings.titles.get(key, "Proposed") for key in keys),
            "Rate change",
            "Standing",
            "To discuss",
            *(f"{word} {when}{state}" for when in ("in force", "proposed")),
        ]
        lines = (
            [
                *(
                    row.code,
                    row.description,
                    None if row.concealed else row.payroll / (100 if row.per_unit else 1),
                    row.cases,
                ),
                *(
                    None
                    if blank(row.credibility) or self.results.figures.conceals([row.code])
                    else row.credibility,
                    row.present,
                    row.indicated,
                ),
                *(row.values[key] for key in keys),
                *(row.effect.change and round(row.effect.change, 3), row.standing, ", ".join(row.to_discuss)),
                *(row.effect.in_force, row.effect.rate),
            ]
            for row in rows
        )
        decimals = [
            None,
            None,
            0,
            0,
            2,
            *[places] * (2 + len(keys)),
            4,
            None,
            None,
            *[settings.rate_places] * 2,
        ]
        return download(f"{slugify(self.subject)}.{kind}", WRITERS[kind](headings, lines, decimals))


@allow(Ability.READ, post=Ability.SELECT)
@of_decisions
def group_sheet(request: Request, results: Results, show: str = "") -> HttpResponse:
    if not results.converted.order:
        return render(request, "page.html", {"title": "Group sheet", "empty": NO_CLASSES})
    page, form, sent = GroupPage(request, results, show), bound(request, ActForm), None
    if request.method == "POST":
        sent = read_sent(request.POST, results.converted.order, page.keys)
        ticked = Ticked.of(results, page.terms, sent)

        def save(data: dict[str, Any]) -> str:
            motion = act_on_ticked(
                actor=request.user,
                ticked=ticked,
                then=data["then"],
                reason=data["reason"],
                subject=page.subject,
                dialogue=FormDialogue(request, form),
            )
            return motion.get_absolute_url() if motion else request.get_full_path()

        if response := attempt(form, save):
            return response
    group = sent.worked(results, page.terms) if sent else GroupSheet(results, page.codes(), page.terms)
    rows = group.by_need() if not sent and page.chosen["sort"] == "need" else group.rows
    if (kind := request.GET.get("export", "")) in WRITERS:
        return page.export(rows, kind)
    lines, revision = [page.line(row, sent) for row in rows], page.revision
    context = {
        "title": f"Group sheet: {page.subject}",
        "page_style": f"group-sheet {page.chosen['place'].partition(':')[0]}",
        "lists": [
            one for name, one in page.pickers.items() if not name.startswith("basis-") and len(one[2]) > 1
        ],
        "bases": [one for name, one in page.pickers.items() if name.startswith("basis-")],
        "page": page,
        "exceptions_for": results.scopes[page.terms.scope] if page.terms.scope != NATIONAL else "",
        "places": results.settings.pure_premium_places,
        "national": link("group_sheet", revision.slug, place=page.chosen["place"]),
        "own_terms": any(page.terms.bases.values()) or not page.terms.by_state,
        "states_have_a_say": states_have_a_say(results),
        "headings": [results.settings.titles.get(key, "Proposed") for key in page.keys],
        "rate_word": effects.rate_word(results),
        "rate_state": "" if results.sole_state else effects.shown_state(results, page.terms.scope),
        "concealed": any(row.concealed for row in rows) and WHY_CONCEALED,
        "actions": rest_action(results),
        "change_heading": effects.change_heading(results, page.terms.scope),
        "by_division": page.keys != [WHOLE],
        "lines": lines,
        "totals": page.totals(group),
        "to_discuss": sum(row.wanted and bool(row.to_discuss or row.problem) for row in rows),
        "quiet": sum(line["quiet"] for line in lines),
        "seen": json.dumps(
            [[line["row"].code, line["row"].mark, [cell[3] for cell in line["cells"]]] for line in lines]
        ),
        "may_second": request.user.can(Ability.DECIDE)
        and any(row.docket.unseconded and row.docket.unseconded.author_id != request.user.pk for row in rows),
        "others": effects.mark_of_others(results),
        "form": form,
        "meeting": meetings.sitting(revision),
        "locked": revision.stage == Revision.Stage.ADOPTED,
    }
    return render(request, "committee/group.html", context)


@allow(post=Ability.SELECT)
@of_decisions
def group_preview(request: Request, results: Results) -> HttpResponse:
    """Nothing is saved. It is a POST because a column of figures would not fit in an address."""
    page = GroupPage(request, results, "")
    sent = read_sent(request.POST, results.converted.order, page.keys)
    group = sent.worked(results, page.terms)
    rows = {
        row.code: page.following(row) | {"changed": row.mark != sent.marks[row.code]} for row in group.rows
    }
    return JsonResponse({"rows": rows, "totals": page.totals(group)})
