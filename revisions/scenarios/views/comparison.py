"""The page that compares two runs."""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import dateformat, timezone

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Cell
from ratecouncil.formats import change, counted, figure
from ratecouncil.frames import unpack
from ratecouncil.jobs.queue import enqueue, latest
from ratecouncil.jobs.views import progress_of
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Percent, Text
from ratecouncil.rows import records
from revisions.concealment.released import released_runs, sees_carriers
from revisions.exhibits import movements
from revisions.models import Comparison, Revision, Run
from revisions.pages.lookup import of_revision, pick
from revisions.ratemaking.attribution import CAUSES, summed
from revisions.scenarios import probing
from revisions.scenarios.comparing import differing

RUNS_OFFERED = 40
PARTS = {name: cause.title for name, cause in CAUSES.items()} | {"rounding": "Rounding"}


def _offered(request: Request, revision: Revision) -> dict[str, Run]:
    """The latest runs, those that the address names, and last year's."""
    runs = (
        Run.objects.filter(revision__in=[revision.pk, revision.previous_id])
        .select_related("scenario", "revision")
        .order_by("-pk")
    )
    if not sees_carriers(request.user):
        given = [Q(pk__in=released_runs(one)) for one in (revision, revision.previous) if one]
        runs = runs.filter(reduce(or_, given))
    named = [
        int(pk)
        for pk in (request.GET.get(side, "") for side in ("before", "after"))
        if pk.isdecimal() and len(pk) < 12
    ]
    named += [revision.run_id or 0, (revision.previous and revision.previous.run_id) or 0]
    return {
        str(run.pk): run
        for run in [*runs.filter(revision=revision)[:RUNS_OFFERED], *runs.filter(pk__in=named)]
    }


@allow(Ability.READ)
@of_revision
def compare(request: Request, revision: Revision) -> HttpResponse:
    runs, title = _offered(request, revision), "Compare two runs"
    if len(runs) < 2:
        empty = "There are not two runs to compare yet. Each change to the revision makes one."
        return render(request, "page.html", {"title": title, "empty": empty})
    names = {
        pk: (
            f"{run}, {dateformat.format(timezone.localtime(run.at), 'j M, H:i')}"
            + (f" ({run.revision})" if run.revision_id != revision.pk else "")
        )
        for pk, run in runs.items()
    }
    earlier = next((pk for pk, run in runs.items() if run.pk != revision.run_id and not run.scenario_id), "")
    pickers = [
        pick(request, "before", "From", names, earlier),
        pick(request, "after", "To", names, str(revision.run_id)),
    ]
    pair: dict[str, Any] = {picker[0]: int(picker[-1]) for picker in pickers}
    job = None
    if not Comparison.objects.filter(**pair).exists():
        job = latest("compare", **pair) or enqueue("compare", "Comparing", actor=request.user, **pair)
    if request.htmx:
        return progress_of(request, job)
    if not (made := Comparison.objects.filter(**pair).first()):
        return render(request, "page.html", {"title": title, "pickers": pickers, "job": job})

    rows = unpack(bytes(made.data))
    slug = revision.slug
    # Either run may have more decimals than the revision has now.
    rates = rows[["before", "after"]].fillna(0)
    places = next(
        count
        for count in range(revision.settings.rate_places, 10)
        if count == 9 or np.allclose(rates, rates.round(count), 0, 1e-10)
    )
    states, classes = (
        dict(each.values_list("code", name))
        for each, name in ((revision.manual.states, "name"), (revision.manual.classes, "description"))
    )
    pickers.append(
        pick(
            request,
            "state",
            "In",
            {"national": "All states"}
            | {code: states.get(code) or code for code in sorted(set(rows["state"]))},
        )
    )
    state = pickers[-1][-1]
    rows = rows if state == "national" else rows[rows["state"] == state]
    sums = summed(rows, list(PARTS))
    facts = {"Overall change": change(sums["change"])} | {
        heading: change(sums[name]) for name, heading in PARTS.items()
    }
    if alone := len(rows) - int(sums["classes"]):
        facts["Rates in only one run"] = figure(alone)

    def mover(row: dict[str, Any]) -> Cell:
        code = row["class_code"]
        return Cell(
            f"{code} {classes.get(code, '')}, {row['state']}",
            link("class_sheet", slug, code) if code in classes else "",
        )

    listed = probing.classes_to_show(request.user, revision, [runs[str(pk)] for pk in pair.values()], rows)
    blocks = [
        movements.histogram(rows),
        movements.by_key(
            "By industry group",
            "Industry group",
            rows,
            "industry_group",
            lambda name: name or "In no group",
            PARTS,
        ),
        movements.largest_movers(listed, places, mover, PARTS, ("From", "To")),
        movements.by_key(
            "By state",
            "State",
            rows,
            "state",
            lambda code: Cell(states.get(code) or code, link("compare", slug, **pair, state=code)),
            PARTS,
        ),
    ]
    columns = {
        "state": Text("State"),
        "class_code": Text("Class code"),
        "before": Figure("From", places),
        "after": Figure("To", places),
        "change": Percent("Change"),
    }
    columns |= {
        name: Figure(heading, places + 1, over="Dollars of the change, by cause")
        for name, heading in PARTS.items()
    }
    listing = Listing(
        request,
        columns,
        records(differing(listed)),
        search=["class_code"],
        empty="No rate differs." if len(listed) == len(rows) else "None can be listed.",
        per_page=25,
    )
    lead = (
        "Weighted by the later run's payrolls. The inputs are exchanged one cause at a time, left to right."
        " The parts add up to the change before they are rounded for show."
    )
    if len(listed) < len(rows):
        del blocks[:2]
        unlisted = counted(len(rows) - len(listed), "rate")
        lead += f" {unlisted} cannot be listed, since the change could show a carrier's figures."
    return listing.page(
        title, template="revisions/comparison.html", lead=lead, pickers=pickers, facts=facts, blocks=blocks
    )
