"""The one way in which an action says no."""

from typing import NamedTuple


class Cause(NamedTuple):
    message: str
    # Where it can be put right.
    url: str = ""


class RefusalError(Exception):
    """Its causes are for the user: a form, a job's page or standard error shows them."""

    def __init__(self, *causes: str | Cause) -> None:
        self.causes = [Cause(cause) if isinstance(cause, str) else cause for cause in causes]
        super().__init__("\n".join(cause.message for cause in self.causes))


class PartlyDoneError(RefusalError):
    """From a job of several parts, of which some were done and stand."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise RefusalError(message)
