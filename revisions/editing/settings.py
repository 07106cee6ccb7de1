"""Changing a revision's settings."""

from typing import Any

from django.db import transaction

from experience import manuals
from experience.models import Call, Manual
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.formats import spoken
from ratecouncil.refusal import RefusalError, require
from revisions.models import Revision
from revisions.ratemaking.settings import BY_STATE, Settings, SettingsError, flattened_common, parse_settings
from revisions.rating_values.differences import lines
from revisions.runs.setting_words import causes_of, in_words

from .changes import begin_change, changed, check_references
from .entries import check_entries


def checked_settings(raw: dict[str, Any]) -> Settings:
    try:
        return parse_settings(raw)
    except SettingsError as error:
        raise RefusalError(*causes_of(error)) from None


def _said(before: dict[str, Any], after: dict[str, Any]) -> str:
    old, new = in_words(flattened_common(before)), in_words(flattened_common(after))
    for key in BY_STATE:
        for line in lines(before[key], after[key]):
            name = f"{spoken(key)}, {line.state}, {line.what}"
            old[name], new[name] = line.before, line.after
    return changes(old, new)


TWICE = "An excess provision would be in force with no case limit, so large losses would count twice."


def counts_large_losses_twice(revision: Revision) -> bool:
    provisions = revision.factors.filter(factor="excess_provision").exclude(value=1)
    return not revision.settings.case_limit and provisions.exists()


@transaction.atomic
def change_settings(
    *,
    actor: User | None,
    revision: Revision,
    settings: dict[str, Any],
    title: str = "",
    reason: str = "",
    with_provision: bool = False,
) -> None:
    """`with_provision` says that the caller changes the excess provision along with any case limit."""
    if title:
        manuals.lock_manual(revision.manual)
        Manual.objects.filter(pk=revision.manual_id).update(title=title)
        Call.objects.filter(pk=revision.call_id).update(title=title)
    begin_change(revision)
    before = revision.settings.model_dump() | {"title": revision.title}
    revision.stored_settings = checked_settings(settings).model_dump()
    require(
        with_provision
        or revision.settings.case_limit == before["case_limit"]
        or not revision.worksheets.filter(name="excess").exclude(applied="").exists(),
        "The case limit goes with the provision that the worksheet “Excess” has given for it. Change the"
        " limit there, or take the two out together there, so that large losses are counted once.",
    )
    if before["case_limit"] and not with_provision:
        require(not counts_large_losses_twice(revision), f"{TWICE} Remove it under Factors first.")
    revision.title = title or revision.title
    revision.save(update_fields=["stored_settings", "title"])
    manuals.ask_for_years(revision.call, revision.settings.policy_years)
    check_references(revision)
    check_entries(revision, clashes=False)
    if what := _said(before, revision.stored_settings | {"title": revision.title}):
        record(actor, Area.REVISION, revision, f"Changed {what}", reason)
        changed(revision, actor, same_data=True)
