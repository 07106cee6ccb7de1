"""What comes back from a group sheet."""

import json
from typing import Any

from django import forms

from ratecouncil.formats import some
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import reason_field
from ratecouncil.refusal import RefusalError
from revisions.committee.group_choice import Sent


class ActForm(forms.Form):
    reason = reason_field(required=False, rows=1)
    then = forms.ChoiceField(choices=[(name, name) for name in ("propose", "second", "move", "adopt")])


def read_sent(data: Any, order: list[str], keys: list[str]) -> Sent:
    try:
        seen = {
            str(code): (str(mark), list(shown)) for code, mark, shown in json.loads(data.get("seen", "[]"))
        }
    except (ValueError, TypeError):
        raise RefusalError("The page did not come back whole. Reload it.") from None
    ticked, in_force = set(data.getlist("tick")) & seen.keys(), set(order)
    if gone := ticked - in_force:
        raise RefusalError(f"Class {some(sorted(gone))} is no longer in force. Reload the page.")
    marks = {code: seen[code][0] for code in seen if code in in_force}
    sent = Sent(marks, ticked, {}, {}, {}, data.get("others", ""))
    for code in sent.marks:
        for key, shown in zip(keys, seen[code][1], strict=False):
            if (text := data.get(cell_name(code, key), "").strip()) not in ("", shown):
                _take(sent, code, key, text, shown)
    return sent


def _take(sent: Sent, code: str, key: str, text: str, shown: str) -> None:
    try:
        value = NumberField().clean(text)
    except forms.ValidationError as error:
        sent.faults[code] = f"“{text[:40]}”: {error.messages[0]}"
    else:
        if f"{value.normalize():f}" == (shown.rstrip("0").rstrip(".") if "." in shown else shown):
            return
        sent.typed.setdefault(code, {})[key] = value
    sent.texts.setdefault(code, {})[key] = text


def cell_name(code: str, key: str) -> str:
    return f"value:{code}:{key}"
