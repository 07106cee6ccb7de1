from typing import Any

from django.dispatch import receiver

from ratecouncil.jobs.queue import hourly
from ratecouncil.jobs.work import Work, handles
from revisions.models import Run

from .documents import Terms
from .filing import freeze
from .handovers import queue_mail, send_unsent
from .in_force import take_effect


@handles("file")
def file(work: Work, run: int, state: str, terms: dict[str, Any]) -> None:
    freeze(
        actor=work.job.requested_by,
        run=Run.objects.get(pk=run),
        state=state,
        terms=Terms(**terms),
        progress=work.progress,
        finish=work.finish,
    )


@handles("mail")
def mail(work: Work) -> None:
    send_unsent()


@receiver(hourly)
def _each_hour(**_: Any) -> None:
    take_effect()
    queue_mail()
