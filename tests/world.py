"""A site with one of everything, and an address for every route in it."""

import re

from django.urls import URLResolver, get_resolver, reverse

from ratecouncil.accounts.models import Invitation
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from revisions.filings.models import Answer, Token, UploadedRates
from revisions.models import Export

from .filings.steps import STATES, WORDS, ahead, decide, filed, level
from .folders import ADOPTED, csv, load, two_states
from .people import file, sit


def routes(patterns=None, within=()):
    """Each route's name and its arguments."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        named = (*within, *pattern.pattern.converters)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, named)
        else:
            yield pattern.name, named


class World:
    """`words` goes wherever a person can type."""

    def __init__(self, cast, words="Words"):
        quoted = '"' + words.replace('"', '""') + '"'
        classes = "code,description,group,group_name,schedule,schedule_name,industry_group\n" + "".join(
            f"000{n},{quoted},10,{quoted},1,{quoted},{quoted}\n" for n in (1, 2, 3)
        )
        tables = {
            "classifications": classes,
            "states": f"state,name,region\nNY,{quoted},East\nIL,Illinois,Central",
            "rules": f"number,title,text\n1,{quoted},{quoted}",
            "loadings": f"item,how,value\n{quoted},share_of_rate,0.2",
            "wages": (
                "carrier,state,year,workers,average_wage\nSecret Mutual,NY,2020,617283,500\nHidden"
                " Casualty,NY,2020,382717,500"
            ),
            "schedule_w": (
                "carrier,state,calendar_year,premium,acquisition\nSecret Mutual,NY,2020,617283,6173\nHidden"
                " Casualty,NY,2020,382717,3827"
            ),
            "loss_ratios": (
                "carrier,state,policy_year,valued,premium,incurred_losses\nSecret"
                " Mutual,NY,2020,2021-12-31,617283,6173\nHidden Casualty,NY,2020,2021-12-31,382717,3827"
            ),
        }
        self.revision = revision = load(two_states({"title": words}, selections=ADOPTED, **tables))
        staff, member, chair, reviewer = cast.staff, cast.member, cast.chair, cast.reviewer
        cast.admin.get(link("person", member.user.pk)).submit(name=words)
        cast.admin.get(link("invite")).submit(name=words, role="member")
        staff.get(link("worksheet_table", "test", "increasing-cost", "states")).submit(
            reason=words, **{"0-state": "NY", "0-year": "2"}
        ).submit(reason=words)
        sit(cast, title=words, agenda=words)
        chair.get(link("class_sheet", "test", "0001")).submit("reopen/", reason=words).submit(
            reason=words, then="adopt", **{"value-total": "1.1"}
        ).submit(then="adopt", reason=words)
        member.get(link("dissent", "test", 1)).submit(reason=words)
        member.post(link("comment", "test", "0001"), {"reason": words})
        member.get(link("add_scenario", "test")).submit(name=words)
        said = dict.fromkeys([*WORDS, *STATES, "certification", "reliance"], words)
        self.decided = filed(cast, **said)
        decide(reviewer, self.decided, level(0.9), reasons=words, uploads=file(b"1", f"{words}.csv"))
        dating = {"states": "NY", "effective": "2020-01-01", "kind": "full"}
        staff.get(link("date_rates", "test")).submit(**dating)
        self.filing = filing = filed(cast, **said, uploads=file(b"1", f"{words}.txt"))
        reviewer.get(link("extend", filing.pk)).submit(due=ahead(40), reason=words)
        reviewer.get(link("add_item", filing.pk)).submit(class_code="0001", text=words).follow(
            "Send the letter"
        ).submit(text=words).submit(text=words)
        staff.get(link("letters", filing.pk)).follow("Answer").submit(
            text=words, attachments=file(b"1", f"{words}.csv")
        ).follow("Send the response").submit(text=words)
        staff.get(link("upload", revision.call_id, "cards")).submit(
            files=file(
                csv(f"carrier,state,policy_year,class_code,payroll\n{quoted},NY,2020,0001,-5"), f"{words}.csv"
            )
        )
        staff.post(link("export", "test"))
        staff.get(link("tokens")).submit(name=words)
        member.get(link("move_rate_level", "test")).submit(percent="1", reason=words)
        member.get(link("class_sheet", "test", "0001")).submit(reason=words, **{"value-total": "1.2"})
        chair.post(link("floor", "test", "0001"))

    def urls(self):
        revision, manual, answer = self.revision, self.revision.manual, Answer.objects.get()
        accepted, pending = revision.call.submissions.earliest("pk"), revision.call.submissions.latest("pk")
        usual = {
            **{
                "slug": "test",
                "manual_id": manual.pk,
                "call_id": revision.call_id,
                "filing": self.filing.pk,
                "number": 1,
                "code": "0001",
                "state": "NY",
                "table": "cards",
            },
            **{
                "kind": "csv",
                "factor": "translation",
                "item": answer.item_id,
                "file": answer.attachments.get().pk,
                "submission": accepted.pk,
                "letter": answer.item.letter_id,
                "answer": answer.pk,
                "order": (order := self.decided.disposition).pk,
                "key": f"disposition-{order.pk}",
                "token": "x",
                "uidb64": "x",
                "pk": pending.pk,
            },
        }
        rows = {
            "(erase_)?person|reset_link|remove_factor|disconnect_sso": revision.motions.first().mover,
            "withdraw_invitation": Invitation.objects.get(),
            **{
                f"edit_{name}": getattr(manual, name).first()
                for name in ("states", "classes", "present_rates", "rules")
            },
            "edit_factor": revision.factors.first(),
            "edit_loading": revision.loadings.first(),
            "withdraw_report": accepted.reports.first(),
            "(merge_|mark_)?carrier|forget_layouts": accepted.reports.first().carrier,
            "exported": Export.objects.get(),
            ".*meeting": revision.meetings.get(),
            ".*scenario|try_change|try_input": revision.scenarios.get(),
            "strike_rates": UploadedRates.objects.get(),
            "revoke_token": Token.objects.get(),
            "awaited": Job.objects.filter(kind="result", arguments__revision=revision.pk).earliest("pk"),
            "(cancel_|retry_)?job": Job.objects.earliest("pk"),
        }
        special = {
            "worksheet.*": {"name": "expense", "table": "items"},
            "try_change": {"table": "settings"},
            "filing_part": {"name": "rates"},
            "filed_document": {"name": "rates.csv"},
            "order.*|approved.*": {"filing": self.decided.pk, "name": "rates.csv"},
            "enclosure": {"file": order.enclosures.get().file_id},
        }
        found = {}
        for name, arguments in routes():
            values = usual.copy()
            for pattern, more in [
                *((pattern, {"pk": row.pk}) for pattern, row in rows.items()),
                *special.items(),
            ]:
                values |= more if re.fullmatch(pattern, name) else {}
            found[name] = reverse(name, kwargs={argument: values[argument] for argument in arguments})
        return found | {"working": found["working"] + "?state=IL&division=total"}
