"""Where each thing that a calculation complains of is put right."""

from typing import Any

from ratecouncil.pages.links import link
from ratecouncil.refusal import Cause
from revisions.models import Revision
from revisions.ratemaking.notices import Notice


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
