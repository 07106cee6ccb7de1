"""Loading the demonstration, once."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.db import transaction

from experience.carriers import set_openness
from experience.models import Carrier
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.jobs.queue import enqueue
from ratecouncil.refusal import require
from ratecouncil.secret import kept_secret
from revisions.filings.checklist import Checklist
from revisions.folder.files import read_path
from revisions.folder.loading import read_folder, store_folder
from revisions.lifecycle.archiving import was_deleted
from revisions.models import Revision
from revisions.runs.compute import compute
from revisions.runs.inputs import basis_of
from revisions.runs.store import open_run
from revisions.scenarios import actions as scenarios
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.applying import apply
from revisions.worksheets.engine.graph import preset_path

from .committee import Cast, adopt_indication, hold_meeting
from .filings import adopt_rates, file_rates, file_state
from .generator import DEMONSTRATION, Size, made_up_folder, with_first_reports
from .single_state import STATE, single_state_folder
from .trades import STATES
from .worksheets import REASON, RULES, worksheet_files

SLUG, FILED, SINGLE = "made-up-national", "made-up-filed", "made-up-single-state"
PEOPLE: dict[str, dict[str, Any]] = {
    "staff": {"name": "Demonstration staff", "role": Role.STAFF},
    "member": {"name": "Demonstration member 1", "role": Role.MEMBER},
    "member2": {"name": "Demonstration member 2", "role": Role.MEMBER},
    "member3": {"name": "Demonstration member 3", "role": Role.MEMBER},
    "chair": {"name": "Demonstration chair", "role": Role.CHAIR},
    "reviewer": {"name": "Demonstration reviewer", "role": Role.REVIEWER, "state": "NY"},
    "admin": {"name": "Demonstration administrator", "administrator": True},
}


def _cast(password: str) -> Cast:
    taken = User.objects.filter(username__in=PEOPLE).first()
    require(
        not taken,
        f"The demonstration needs the user name “{taken and taken.username}”, which is in use. Give it a data"
        " folder of its own.",
    )
    hashed = make_password(password)
    return {
        name: User.objects.create(username=name, password=hashed, **fields) for name, fields in PEOPLE.items()
    }


def load_filings() -> None:
    """Their documents take a while, so a job does this once the site is up. It can be done again."""
    cast = User.objects.in_bulk(list(PEOPLE), field_name="username")
    with transaction.atomic():
        if not Revision.objects.filter(slug=FILED).exists():
            # Those that get an order are outside the national revision, so its present rates stand.
            states = ("NY", "PA", "GA", "VA", "NC", "SC", "TN")
            size = Size(
                first=states,
                classes=24,
                states=7,
                years=3,
                carriers=4,
                reach=0.9,
                adequacy=1.06,
                by_benefits=True,
            )
            files = made_up_folder(size, FILED, "Seven-state revision, filed (made up)", seed=1917)
            adopt_rates(store_folder(read_folder(files | {"rules.csv": RULES.encode()}), None), cast)
    file_rates(Revision.objects.get(slug=FILED), cast["staff"])
    single = Revision.objects.filter(slug=SINGLE, filings=None).first()
    if single and single.run and not any(check.blocks for check in Checklist(open_run(single.run)).of(STATE)):
        file_state(single, STATE, cast["staff"])


def _national(cast: Cast) -> None:
    files = made_up_folder(DEMONSTRATION, SLUG, "National revision (made up)") | worksheet_files(list(STATES))
    revision = store_folder(read_folder(with_first_reports(files, ["NY", "PA"])), None)
    for name, indication in (
        ("development", "development"),
        ("amendments", "by_year"),
        ("average-values", "groups"),
        ("expense", "schedule_w"),
        ("rate-level", "selected"),
    ):
        apply(
            actor=cast["staff"], revision=revision, worksheet=WORKSHEETS[name], name=indication, reason=REASON
        )
    hold_meeting(revision, open_run(compute(revision)), cast)
    scenario = scenarios.create(
        actor=cast["staff"], revision=revision, name="Swing limits of 15 points, and lower commissions"
    )
    scenarios.try_settings(
        actor=cast["staff"], scenario=scenario, settings=revision.stored_settings | {"swing": {"limit": 0.15}}
    )
    scenarios.try_rows(
        actor=cast["staff"],
        scenario=scenario,
        table="loadings",
        rows=[{"item": "acquisition", "how": "share_of_rate", "value": 0.15}],
    )


def _single_state(cast: Cast) -> None:
    revision = store_folder(read_folder(single_state_folder(SINGLE, capped=True)), None)
    for worksheet in [
        *preset_path(basis_of(revision, rates=False)),
        WORKSHEETS["rating-values"],
        WORKSHEETS["assigned-risk"],
    ]:
        name = "curves" if worksheet is WORKSHEETS["excess"] else ""
        apply(actor=cast["staff"], revision=revision, worksheet=worksheet, name=name, reason=REASON)
    adopt_indication(revision, cast)


def _mark_the_carriers() -> None:
    """They are so few that members would otherwise see almost nothing."""
    marks = [
        (
            "All carriers",
            Carrier.Openness.COMBINED,
            "The papers print every carrier's experience added together.",
        ),
        ("Made-up carrier ", Carrier.Openness.CONSENTING, "It is made up."),
    ]
    for name, openness, reason in marks:
        for carrier in Carrier.objects.filter(name__startswith=name, openness=Carrier.Openness.PROTECTED):
            set_openness(actor=None, carrier=carrier, openness=openness, reason=reason)


def _ever_loaded(slug: str) -> bool:
    return Revision.objects.filter(slug=slug).exists() or was_deleted(slug)


def load_demonstration() -> list[tuple[str, str, str]]:
    """Each person's role, user name and password. The password is made once for each data folder."""
    password = kept_secret(settings.HOME / "demonstration-password", 12)
    with transaction.atomic():
        if not _ever_loaded(SLUG):
            cast = _cast(password)
            for folder in sorted(Path(__file__).with_name("folders").iterdir()):
                if not Revision.objects.filter(slug=folder.name).exists():
                    compute(store_folder(read_folder(read_path(folder)), None))
            _national(cast)
            enqueue("demonstrate", "Filing the demonstration's rates")
            _single_state(cast)
            _mark_the_carriers()
    return [
        (user.roles, user.username, password)
        for user in User.objects.filter(username__in=PEOPLE, is_active=True).order_by("pk")
    ]
