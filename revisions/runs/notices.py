"""Where each thing that a calculation complains of is put right."""

import re
from typing import Any

from experience.kinds import KINDS
from ratecouncil.formats import spoken
from ratecouncil.pages.links import link
from ratecouncil.refusal import Cause
from revisions.models import Revision
from revisions.ratemaking.notices import Notice
from revisions.ratemaking.settings import Settings

# States, classes, years and figures.
PLACES = r"\b[A-Z]{2}\b|\d+"


def mended_at(slug: str, omission: Notice) -> tuple[str, ...]:
    places = {
        "excess": ("worksheet", slug, "excess"),
        "catastrophe": ("loadings", slug),
        "swing": ("settings", slug),
        "factor": ("factor_grid", slug),
    }
    return places.get(omission.keys["about"], ("factors", slug))


def causes(revision: Revision, notices: list[Notice]) -> list[Cause]:
    slug = revision.slug
    places: dict[str, tuple[Any, ...]] = {
        "factor": ("add_factor", slug),
        "factors": ("factors", slug),
        "cards": ("reported", revision.call_id, "cards"),
        "classes": ("classes", revision.manual_id),
        "states": ("states", revision.manual_id),
        "settings": ("settings", slug),
        "loadings": ("loadings", slug),
        "balance": ("balance", slug),
    }

    def where(notice: Notice) -> str:
        if notice.topic == "class":
            return link("class_sheet", slug, notice.keys["class_code"])
        if notice.topic == "omission":
            return link(
                *mended_at(slug, notice), state=notice.keys["state"] * (notice.keys["about"] == "factor")
            )
        return link(*places[notice.topic], **notice.keys)

    return [Cause(notice.message, where(notice)) for notice in notices]


def by_kind(said: list[Cause], settings: Settings) -> list[list[Cause]]:
    """Those that differ only in their place and figures go together."""
    names = [*map(spoken, settings.division_names), *settings.titles.values(), *map(spoken, KINDS)]
    particular = re.compile("|".join([*map(re.escape, sorted(names, key=len, reverse=True)), PLACES]))
    kinds: dict[str, list[Cause]] = {}
    for cause in said:
        place, _, rest = cause.message.partition(": ")
        words = rest if rest and re.match(PLACES, place) else cause.message
        kinds.setdefault(re.sub(r"\W+", " ", particular.sub("", words)), []).append(cause)
    return list(kinds.values())
