"""Where the committee's record has people's names in its text, for when one is erased."""

from typing import Any

from django.dispatch import receiver

from ratecouncil.accounts.erasing import WHOLE, Names, person_erased
from ratecouncil.audit.models import Area, Event
from revisions.models.runs import Result
from revisions.models.selections import Proposal, Ruling, Selection

from .models import AgendaItem, Comment, Decision, Dissent, Minute, Motion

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
# Where the site itself writes names: a roll, the seats, a vote and a withdrawal.
ROLL = "(?:(?<=^Left the meeting: )|(?<=^Returned to the meeting: )).*"
IN_THE_LOG = {
    " the meeting: ": ROLL,
    "Marked as present at ": "[^:]*$",
    "Changed the seats: ": "[^:;]*(?= from )",
    " voted “": ".*(?= voted “)",
    ": withdrawn by ": "(?<=: withdrawn by ).*",
}


@receiver(person_erased)
def _erased(names: Names, **_: Any) -> None:
    for model, fields in TYPED.items():
        for field in fields:
            names.replace(model._base_manager.exclude(**{field: ""}), field)
    for words, place in IN_THE_LOG.items():
        names.replace(Event.objects.filter(area=Area.COMMITTEE, what__contains=words), "what", place)
    # They may quote the name, and are worked again when they are next needed.
    Result.objects.all().delete()
    names.replace(Minute.objects.all(), "title", ROLL)
    names.replace(Decision.objects.filter(outcome=Decision.Outcome.WITHDRAWN), "how", "(?<=^by ).*")
    for pk, circumstances in list(Decision.objects.values_list("pk", "circumstances")):
        stored = circumstances or {}
        named = {
            key: [names.within(one, place) for one in stored[key]]
            for key, place in (("present", WHOLE), ("lapsed", "^.*?(?='s )"))
            if key in stored
        }
        if stored | named != stored:
            Decision._base_manager.filter(pk=pk).update(circumstances=stored | named)
