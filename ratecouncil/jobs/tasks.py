from typing import Any

from django.dispatch import receiver

from .mail import post_again, send_posted
from .queue import hourly
from .work import Work, handles


@handles("post")
def post(work: Work) -> None:
    send_posted()


@receiver(hourly)
def _each_hour(**_: Any) -> None:
    post_again()
