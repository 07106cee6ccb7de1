"""The words of a filing, kept as staff write them."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.records import lock
from revisions.models import Revision

from .models import Draft

MEMORANDUM = {
    "purpose": "Purpose and summary",
    "data": "Data",
    "adjustments": "Development, benefits and trend",
    "expenses": "Expenses",
    "classes": "Classes",
}
# These hold from one filing to the next: the bureau's in any state, and the department's in its own.
BUREAUS = ("bureau", "contact", "actuary", "certification", "reliance")
DEPARTMENTS = ("addressee", "statute")
SUGGESTED = {
    "letter": "We file these rates for your approval. The memorandum and exhibits that follow support them.",
    "certification": (
        "I am responsible for this filing and qualified to give this opinion. To the best of my knowledge, it"
        " follows accepted actuarial methods, and the rates are not excessive, inadequate or unfairly"
        " discriminatory."
    ),
    "reliance": (
        "I relied on the data that the carriers reported to the bureau. I reviewed it for reasonableness and"
        " consistency, and did not audit it."
    ),
}


def own_words(revision: Revision, state: str) -> dict[str, Any]:
    return next((one.words for one in revision.filing_drafts.filter(state=state)), {})


def words_for(revision: Revision, state: str) -> dict[str, Any]:
    """The state's own, over those shared by all states, over what was last used anywhere."""
    release = revision.releases.order_by("pk").last()
    words: dict[str, Any] = SUGGESTED | {
        "information_date": timezone.localdate(release.at if release else None).isoformat()
    }
    earlier = Draft.objects.filter(revision__made_up=revision.made_up).order_by("-at")
    for names, drafts in ((BUREAUS, earlier), (DEPARTMENTS, earlier.filter(state=state))):
        last: dict[str, Any] = next((one.words for one in drafts.iterator(5) if one.words.get(names[0])), {})
        words |= {name: last[name] for name in names if last.get(name)}
    return words | own_words(revision, "") | own_words(revision, state)


@transaction.atomic
def save_draft(*, actor: User, revision: Revision, state: str, words: dict[str, Any]) -> Draft:
    """A state keeps only what differs from the shared words, so that it follows when those are corrected."""
    lock(revision)
    draft = revision.filing_drafts.get_or_create(state=state)[0]
    shared = SUGGESTED | own_words(revision, "") if state else {}
    shared = shared | {"effective": ""}
    kept = {name: text for name, text in (draft.words | words).items() if text != shared.get(name, "")}
    if kept != draft.words:
        draft.words, draft.by = kept, actor
        draft.save()
    return draft


def after_filing(revision: Revision, state: str) -> None:
    """A letter is for one version."""
    for draft in revision.filing_drafts.filter(state=state):
        draft.words = {name: text for name, text in draft.words.items() if name != "letter"}
        draft.save(update_fields=["words"])
