"""Where the committee's record has people's names in its text, for when one is erased."""

from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from ratecouncil.accounts.erasing import Names, person_erased
from ratecouncil.audit.models import Area, Event

from .models import AgendaItem, Comment, Decision, Dissent, Minute, Motion, Proposal, Ruling, Selection

TYPED = {
    AgendaItem: ["text"],
    Comment: ["text"],
    Dissent: ["text"],
    Minute: ["title", "text"],
    Motion: ["title", "reason"],
    Proposal: ["doubt"],
    Ruling: ["reason"],
    Selection: ["reason"],
}
LEFT = "Left the meeting: "


@receiver(person_erased)
def _erased(names: Names, **_: Any) -> None:
    for model, fields in TYPED.items():
        for field in fields:
            names.replace(model._base_manager.exclude(**{field: ""}), field)
    of_people = Q(what__regex=f"^({LEFT}|Marked as present at |Changed the seats: )| voted “|withdrawn by ")
    names.replace(Event.objects.filter(of_people, area=Area.COMMITTEE), "what", only_names=True)
    names.replace(Minute.objects.filter(title__startswith=LEFT), "title", only_names=True)
    names.replace(Decision.objects.filter(outcome=Decision.Outcome.WITHDRAWN), "how", only_names=True)
    for pk, circumstances in list(Decision.objects.values_list("pk", "circumstances")):
        stored = circumstances or {}
        named = {key: names.within(stored.get(key, []), only_names=True) for key in ("present", "lapsed")}
        if any(named[key] != stored.get(key, []) for key in named):
            Decision._base_manager.filter(pk=pk).update(circumstances=stored | named)
