"""Blocks, set as a PDF. They reach the typesetter as JSON, so that text is never read as markup."""

import json
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import typst


@dataclass(frozen=True)
class Section:
    """Each of `pages` has a title, facts and blocks, and a sheet to itself."""

    title: str
    blocks: list[dict[str, Any]]
    pages: list[dict[str, Any]] = field(default_factory=list)


@cache
def _fonts() -> Any:
    return typst.Fonts()


def typeset(cover: dict[str, Any], sections: list[Section]) -> bytes:
    data = json.dumps(cover | {"sections": [vars(section) for section in sections]})
    template = Path(__file__).with_name("document.typ").read_bytes()
    return bytes(typst.compile(template, font_paths=_fonts(), sys_inputs={"data": data}, pdf_tags=False))
