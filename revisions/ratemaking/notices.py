"""What a calculation has to say to the user."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

import pandas as pd

Topic = Literal[
    "factor", "factors", "cards", "class", "classes", "states", "settings", "loadings", "balance", "omission"
]
MOST_NAMED = 100


class NoticeKeys(TypedDict, total=False):
    """What a notice is about. They are all text, since they become a link's query."""

    state: str
    policy_year: str
    class_code: str
    conversion_group: str
    schedule: str
    # A factor's name, and the division or kind of loss that it is for.
    factor: str
    loss: str
    # The ids of factors or loadings, with commas between them.
    rows: str
    # A setting's dotted path.
    setting: str
    # The kind of an omission.
    about: str


@dataclass(frozen=True)
class Notice:
    """A message, with the topic and keys that let a page link to where it is put right.

    Members read notices, so none may name a carrier.
    """

    topic: Topic
    message: str
    keys: NoticeKeys = field(default_factory=lambda: NoticeKeys())
    # The message without its dollars, where those may be one claim's.
    for_members: str = ""


class CannotComputeError(Exception):
    """The inputs do not allow a run."""

    def __init__(self, notices: list[Notice]) -> None:
        super().__init__("\n".join(notice.message for notice in notices))
        self.notices = notices


def name_each(rows: pd.DataFrame, describe: Callable[[Any], Notice]) -> list[Notice]:
    """One notice a row, up to a number that a person could read."""
    if rows.empty:
        return []
    notices = [describe(row) for row in rows.head(MOST_NAMED).itertuples(index=False)]
    if len(rows) > MOST_NAMED:
        notices.append(Notice(notices[0].topic, f"And {len(rows) - MOST_NAMED:,} more like these."))
    return notices


def about_cell(row: Any, message: str) -> Notice:
    keys: NoticeKeys = {"state": row.state, "policy_year": str(row.policy_year), "class_code": row.class_code}
    return Notice("cards", f"{row.state} {row.policy_year}, class {row.class_code}: {message}", keys)
