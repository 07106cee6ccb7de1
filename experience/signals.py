"""Sent inside the transaction of a change. A receiver that refuses undoes it."""

from django.dispatch import Signal

manual_changed = Signal()  # manual, actor, reason
reports_changed = Signal()  # call, actor
