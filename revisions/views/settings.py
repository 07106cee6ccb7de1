"""The settings page."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse

from experience.manuals import lock_manual
from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.forms import (
    bound,
    form_page,
    question,
)
from ratecouncil.pages.links import link
from ratecouncil.records import lock
from revisions.editing.settings import change_settings, checked_settings
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.pages.settings_form import SettingsForm
from revisions.ratemaking import settings as declared
from revisions.runs.store import open_run


@allow(Ability.READ, post=Ability.PREPARE)
@of_revision
def settings_page(request: Request, revision: Revision) -> HttpResponse:
    form = bound(
        request,
        SettingsForm,
        revision=revision,
        settings=revision.settings.model_dump(),
        title=revision.title,
    )

    def save(data: dict[str, Any]) -> str:
        lock_manual(revision.manual)
        lock(revision)
        form.refuse_if_changed(revision.settings.model_dump(), revision.title)
        settings = form.settings() | revision.settings.model_dump(include=set(declared.BY_STATE))
        # First, so that nobody is asked to vouch for a figure that is then refused.
        checked_settings(settings)
        question(form, form.doubts())
        change_settings(
            actor=request.user,
            revision=revision,
            settings=settings,
            title=data["title"],
            reason=data["reason"],
        )
        messages.success(request, "The settings are saved.")
        return link("settings", revision.slug)

    return form_page(
        request,
        form,
        save,
        "Settings",
        template="revisions/settings.html",
        wide=True,
        editable=request.user.can(Ability.PREPARE),
        warnings=open_run(revision.run).remarks.idle_settings if revision.run and revision.up_to_date else [],
    )
