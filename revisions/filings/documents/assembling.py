"""Everything that one version of a filing freezes."""

import gc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from django.utils import timezone
from django.utils.text import slugify

from ratecouncil.blocks import Block, to_json
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import day, figure
from ratecouncil.refusal import require
from ratecouncil.rows import records
from revisions.filings import frozen
from revisions.filings.rates.proposal import ProposedRates, dollars, premiums
from revisions.filings.rates.state_folder import Opened, settings_for, state_folder
from revisions.folder.files import Files, write_zip
from revisions.models import Run
from revisions.ratemaking.pipeline import Progress
from revisions.rating_values.published import columns_in, tables_of, with_values
from revisions.runs.results import Results
from revisions.typesetting.pdf import Section, Sheets, typeset
from revisions.worksheets.statewide.compute import sound_levels
from revisions.worksheets.statewide.definition import STATEWIDE

from . import class_pages, comparing, content, disclosure, factor_grids, manual, opening
from .folder_support import carried, support_files
from .opening import FilingTerms
from .public_copy import public_copy
from .support import Support
from .workbook.writing import workbook

FORMAT = 2


def _attachments(terms: FilingTerms) -> tuple[dict[str, str], Files]:
    """Each one's own name, and its bytes, by its name in the filing."""
    stored = {str(file.pk): file for file in StoredFile.objects.filter(pk__in=terms.attachments)}
    require(len(stored) == len(terms.attachments), "An attachment was removed meanwhile. File again.")
    own = [stored[pk] for pk in terms.attachments]
    files = frozen.attached([(file.name, file.read()) for file in own])
    return dict(zip(files, (file.name for file in own), strict=True)), files


def _parts(
    support: Support, proposal: ProposedRates, terms: FilingTerms, filer: str
) -> dict[str, list[Block]]:
    results, state = proposal.results, proposal.state
    level = sound_levels(support.source).get(state) if STATEWIDE in support.behind else None
    stale = bool(level) and support.is_stale(STATEWIDE)
    unlike = (
        "The present rates are of another kind, so a change from them in this exhibit is no change in"
        " rate level."
    )
    return {
        "summary": [*proposal.summary(), *content.explanations(results, state, terms)],
        "memorandum": opening.memorandum(terms, proposal, level, support.loadings(), stale=stale),
        "certification": opening.certification(terms, filer),
        "indication": [
            *proposal.reconciliation(level, stale=stale),
            *([Block("", note=unlike)] if not proposal.alike and support.rate_level() else []),
            *support.rate_level(),
        ],
        "history": content.history(proposal),
        "expenses": support.expenses(),
        "values": content.rating_values(results, state),
        "method": content.method(results, state),
        "factors": factor_grids.grids(results, state),
        "tests": content.tests(results, state, terms.imbalance, support.others),
        "worksheets": support.worksheets(),
        "reasons": content.reasons(results, state),
    }


def _content(
    support: Support,
    proposal: ProposedRates,
    terms: FilingTerms,
    number: int | str,
    filer: str,
    names: dict[str, str],
) -> dict[str, Any]:
    results, state, entry = proposal.results, proposal.state, proposal.base.entry
    settings, revision = results.settings, results.run.revision
    before, after = premiums(proposal.rows)
    facts = {"Overall change": proposal.change_said}
    facts |= {"Change in premium ($)": dollars(after - before)} if before and proposal.alike else {}
    facts |= {"Classes": figure(len(proposal.rows)), "Proposed effective date": day(terms.date)}
    parts = _parts(support, proposal, terms, filer)
    return {
        "format": FORMAT,
        "number": number,
        "version": terms.version,
        "filed": timezone.localdate().isoformat(),
        "filer": filer,
        "state": state,
        "state_name": results.scopes[state],
        "revision": revision.title,
        "made_up": revision.made_up,
        "effective": terms.effective,
        "places": settings.rate_places,
        "loss_costs": settings.loss_costs,
        "policy_fee": settings.policy_fee,
        "change": proposal.change,
        "present": {
            "key": proposal.base.key,
            "named": proposal.present_said,
            "effective": entry and entry.effective and entry.effective.isoformat(),
            "loss_costs": proposal.present_loss_costs,
        },
        "facts": facts,
        "terms": terms.in_words(),
        "settings": settings_for(settings, state, mode="json"),
        "attachments": names,
        "rules": manual.rules_of(revision, state),
        "rates": proposal.rows,
        **tables_of(results, state),
        **manual.wordings_of(revision, proposal.rows),
        "parts": {name: to_json(content.unlinked(blocks)) for name, blocks in parts.items() if blocks},
    }


def _folder(support: Support, filed: dict[str, Any]) -> bytes:
    results = support.results
    slug = f"{results.run.revision.slug[:70]}-{slugify(filed['state'])}-v{filed['version']}"
    files = state_folder(
        results, filed["state"], slug, f"{filed['state_name']}: {filed['revision']}", carried(support)
    )
    again = Opened.of(files).results(Run())
    rates = again.rating.rates.dropna(subset="rate")[["class_code", "rate"]]
    names = columns_in(frozen.rates_in(filed), filed["places"])
    worked, stated = (
        {row["class_code"]: [row["rate"], *(row[name] for name in names)] for row in rows}
        for rows in (with_values(again, filed["state"], records(rates)), frozen.rates_in(filed))
    )
    require(
        worked == stated,
        "The state's own folder does not give back these rates, so the department could not check them. This"
        " is a fault in RateCouncil.",
    )
    return write_zip(slug, files | support_files(support, filed))


def _cover(filed: dict[str, Any], title: str) -> dict[str, Any]:
    return {
        "state": filed["state_name"],
        "title": title,
        "subtitle": f"Filing No. {filed['number']}, version {filed['version']}. {filed['revision']}",
        "made_up": filed["made_up"],
        "facts": filed["facts"],
    }


def _filing_cover(filed: dict[str, Any]) -> dict[str, Any]:
    title = f"Filing of workers' compensation {'loss costs' if filed['loss_costs'] else 'rates'}"
    confidential = (
        f"The pages marked Confidential hold {disclosure.EXPERIENCE}, which the public copy,"
        f" {frozen.PUBLIC}, leaves out."
    )
    return _cover(filed, title) | {"letter": opening.letter_of(filed), "confidential": confidential}


def _before_the_classes(filed: dict[str, Any]) -> bytes:
    sections = [
        Section(title, disclosure.marked(name, filed["parts"][name]))
        for name, title in frozen.PARTS.items()
        if name in filed["parts"]
    ]
    note = (
        "A page for each class follows. Adjusted losses have the factors that bring them to the state's"
        " level."
    )
    sections += [
        Section("Rates", to_json([manual.rate_sheet(filed, compared=True)])),
        Section("Each class", to_json([Block("", note=note)])),
    ]
    return typeset(_filing_cover(filed), sections)


def preview(results: Results, state: str, terms: FilingTerms, filer: str) -> bytes:
    """The PDF with no number and no class pages."""
    proposal = ProposedRates(results, state, terms.date, terms.held_loss_costs)
    names = _attachments(terms)[0]
    return _before_the_classes(
        _content(Support(results, state), proposal, terms, "(not yet filed)", filer, names)
    )


def _class_pages(support: Support, filed: dict[str, Any], sheets: Sheets | None = None) -> bytes:
    """Each is turned to JSON at once, which takes a tenth of the memory."""
    rows, pages = {row["class_code"]: row for row in frozen.rates_in(filed)}, []
    explainer = class_pages.Filed(support.results, support.state, list(rows), support.others)
    for code, row in rows.items():
        title = f"{code} {row['description']}".strip()
        blocks = explainer.page(code)
        page = {"title": title, "facts": class_pages.facts_of(row, filed), "blocks": to_json(blocks)}
        if sheets:
            sheets.add(page | {"blocks": to_json(class_pages.printed(blocks))})
        # In print, one table under Rating values has this working for every class.
        page |= class_pages.values(support.results, support.state, row)
        pages.append(frozen.as_json(code) + b":" + frozen.as_json(page))
    if sheets:
        sheets.flush()
    return b"{%s}" % b",".join(pages)


def amendment(proposal: ProposedRates, terms: FilingTerms, last: Files, filer: str) -> list[Block]:
    """What it would change, for staff to look over."""
    support, (names, files) = Support(proposal.results, proposal.state), _attachments(terms)
    filed = _content(support, proposal, terms, 0, filer, names)
    files |= {frozen.CLASSES: _class_pages(support, filed), frozen.FOLDER: _folder(support, filed)}
    return comparing.difference(last, files | {frozen.CONTENT: frozen.as_json(filed)})


@contextmanager
def _uncollected() -> Iterator[None]:
    """Millions of small objects are made, and looking among them for cycles took a fifth of the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_uncollected()
def documents(
    results: Results,
    state: str,
    terms: FilingTerms,
    last: Files | None,
    progress: Progress,
    number: int = 0,
    filer: str = "",
) -> Files:
    """`last` is the version that this one amends."""
    progress(0.05, "Writing the memorandum, the exhibits and the tests")
    support, (names, files) = Support(results, state), _attachments(terms)
    proposal = ProposedRates(results, state, terms.date, terms.held_loss_costs)
    filed = _content(support, proposal, terms, number, filer, names)
    progress(0.2, "Working each rate")
    # The typesetter works outside Python, so it goes on while the rest is written.
    with ThreadPoolExecutor(1) as beside:
        sheets = Sheets(_filing_cover(filed), beside)
        files |= {
            frozen.CLASSES: _class_pages(support, filed, sheets),
            frozen.FOLDER: _folder(support, filed),
        }
        if last:
            difference = comparing.difference(last, files | {frozen.CONTENT: frozen.as_json(filed)})
            filed["parts"]["difference"] = to_json(difference)
        cover = _cover(filed, "Proposed manual of rules, classes and rates")
        cover["facts"] = {"Proposed effective date": day(terms.date)}
        first, booklet = beside.submit(_before_the_classes, filed), beside.submit(manual.manual, filed, cover)
        public = beside.submit(public_copy, filed, _filing_cover(filed))
        progress(0.5, "Writing the workbook")
        files |= {"workbook.xlsx": workbook(results, state, support, proposal), **manual.rate_files(filed)}
        progress(0.8, "Setting the PDFs")
        files |= {"filing.pdf": sheets.after(first.result()), "manual.pdf": booklet.result()}
    return files | {frozen.PUBLIC: public.result(), frozen.CONTENT: frozen.as_json(filed)}
