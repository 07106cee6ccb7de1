"""The filing without its experience, for the public record."""

from typing import Any

from ratecouncil.blocks import Block, to_json
from revisions.filings import frozen
from revisions.typesetting.pdf import Section, typeset

from . import disclosure
from .manual import rate_sheet

ALL = "All of it"


def public_copy(filed: dict[str, Any], cover: dict[str, Any]) -> bytes:
    """`cover` is the whole filing's."""
    note = f"The department has the whole filing. These parts of it may show {disclosure.EXPERIENCE}."
    sections, left_out = [], Block("", ["Part", "Left out"], note, [0, 1])
    facts = {name: value for name, value in cover["facts"].items() if name in disclosure.FACTS}
    for name in (name for name in cover["facts"] if name not in facts):
        left_out.add("Letter", name)
    for part, title in ((part, title) for part, title in frozen.PARTS.items() if part in filed["parts"]):
        if part not in disclosure.BLOCKS:
            left_out.add(title, ALL)
            continue
        blocks = list(disclosure.sifted(part, filed["parts"][part]))
        sections.append(Section(title, to_json([one.public for one in blocks if one.public])))
        for one in (one for one in blocks if one.left_out):
            left_out.add(title, one.left_out)
    for title in ["The page for each class", *["The attachments"] * bool(filed["attachments"])]:
        left_out.add(title, ALL)
    return typeset(
        cover | {"title": f"{cover['title']}, public copy", "facts": facts, "confidential": ""},
        [
            Section("What this copy leaves out", to_json([left_out])),
            *sections,
            Section("Rates", to_json([rate_sheet(filed, compared=True)])),
        ],
    )
