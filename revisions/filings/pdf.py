"""Blocks, set as a PDF. They reach the typesetter as JSON, so that text is never read as markup."""

import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import pypdf
import typst

from .pdf_tables import breakable, lines, tables

# The typesetter keeps all that it has laid out, so a long run of sheets is set a few at a time.
SHEETS_AT_ONCE = 25


@dataclass(frozen=True)
class Section:
    """Each of `pages` has a title, facts and blocks, and a sheet to itself. Only the last section has any."""

    title: str
    blocks: list[dict[str, Any]]
    pages: Iterable[dict[str, Any]] = ()


@cache
def _fonts() -> Any:
    return typst.Fonts()


def _block(block: dict[str, Any], *, quick: bool = False) -> dict[str, Any]:
    plain = lines(block) if quick else None
    return {
        "title": breakable(block["title"], 34),
        "note": breakable(block["note"]),
        "chart": block["chart"],
        "lines": plain,
        "tables": [] if plain else tables(block),
    }


def _short(text: str) -> str:
    """For the head or the foot of a page."""
    first, *rest = breakable(" ".join(text.split()).replace(" ", "\u00a0"), 48).split("\n")
    return first.replace("\u00a0", " ") + "…" * bool(rest)


def _compiled(data: dict[str, Any]) -> bytes:
    template = Path(__file__).with_name("document.typ").read_bytes()
    inputs = {"data": json.dumps(data)}
    return bytes(typst.compile(template, font_paths=_fonts(), sys_inputs=inputs, pdf_tags=False))


def typeset(cover: dict[str, Any], sections: list[Section]) -> bytes:
    """`cover` has a state, title, subtitle, facts and made_up. It may be `brief`, or open with a `letter`."""
    running = {
        "made_up": cover["made_up"],
        "head": _short(f"{cover['state']}: {cover['title']}"),
        "foot": _short(cover["subtitle"]),
        "after": 0,
    }
    letter = cover.get("letter")
    opening = cover | {
        "state": breakable(cover["state"], 14),
        "title": breakable(cover["title"], 24),
        "subtitle": breakable(cover["subtitle"]),
        "letter": letter
        and {name: breakable(text, 24 if name == "bureau" else 42) for name, text in letter.items()},
    }
    listed = [{"title": one.title, "blocks": [_block(block) for block in one.blocks]} for one in sections]
    first = _compiled(running | {"cover": opening, "sections": listed, "sheets": []})
    pages = iter(sections[-1].pages if sections else ())
    whole = None
    while batch := list(islice(pages, SHEETS_AT_ONCE)):
        whole = whole or pypdf.PdfWriter(clone_from=io.BytesIO(first))
        sheets = [
            page
            | {
                "title": breakable(page["title"], 30),
                "blocks": [_block(one, quick=True) for one in page["blocks"]],
            }
            for page in batch
        ]
        data = running | {"after": len(whole.pages), "cover": None, "sections": [], "sheets": sheets}
        whole.append(io.BytesIO(_compiled(data)))
    return written(whole) if whole else first


def written(document: pypdf.PdfWriter) -> bytes:
    out = io.BytesIO()
    document.write(out)
    return out.getvalue()
