"""The class sheet's form: what was typed in it, and what it shows."""

from typing import Any

from ratecouncil.formats import exact
from ratecouncil.refusal import RefusalError
from revisions.committee.board import total_in_words
from revisions.committee.class_choice import Choosing, Typed
from revisions.committee.outcomes import named, outcome_of
from revisions.committee.proposals import figure_in, held_in, reaching

from .forms import SelectionForm


def typed_in(form: SelectionForm) -> Typed:
    unread = form.is_bound and any(name.startswith("value-") for name in form.errors)
    return Typed(
        form.touched(), form.national_alone, "A pure premium is a number, such as 0.77." if unread else ""
    )


def shown(choosing: Choosing) -> dict[str, Any]:
    """The figures beside the fields and on the buttons, with the mark that names them."""
    results, docket, scope = choosing.results, choosing.docket, choosing.scope
    settings = results.settings
    found: dict[str, Any] = {
        "gave": ".".join(choosing.marks()),
        "gives": dict.fromkeys(settings.division_names, ("", "")),
    }
    try:
        made = choosing.offer
    except RefusalError as refusal:
        return found | {"refusal": refusal}
    own = held_in(results, made.selections, scope)
    for name, line in reaching(results, made.selections, scope).items():
        if name in made.suggested:
            source = f"Suggested: {line.basis}"
        elif name not in own:
            source = f"As for {results.scopes[line.scope].replace('National', 'the nation')}"
        elif line in docket.adopted:
            source = "As adopted"
        elif line in made.new:
            source = "Yours"
        else:
            source = "On the floor" if made.base == docket.floor else "The rival's"
        source += ", by state" if line.by_state and scope not in results.states else ""
        found["gives"][name] = (exact(figure_in(line, scope), settings.pure_premium_places), source)
    outcome = outcome_of(results, [(docket, made.lines)])
    return found | {
        "outcome": outcome,
        "total": total_in_words(results, made.selections, scope),
        "named": named(results, made.selections, outcome.rates),
        "doubt": choosing.doubt,
    }
