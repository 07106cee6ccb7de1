"""Blocks, set as a PDF. They reach the typesetter as JSON, so that text is never read as markup."""

import io
import json
from collections.abc import Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import pypdf
import typst

from ratecouncil.footing import ROUNDED

from .tables import breakable, lines, tables

# The typesetter keeps all that it has laid out, so a long run of sheets is set a few at a time.
SHEETS_AT_ONCE = 25


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[dict[str, Any]]


@cache
def _fonts() -> Any:
    return typst.Fonts()


@lru_cache(maxsize=1024)
def _bold_width(text: str) -> float:
    """In ems, as the typesetter measures it."""
    source = (
        b'#set text(font: "Libertinus Serif", size: 1pt, kerning: false, ligatures: false)\n'
        b"#context [#metadata(measure(strong(sys.inputs.text)).width.pt())<width>]"
    )
    return float(
        typst.query(
            source, "<width>", field="value", one=True, font_paths=_fonts(), sys_inputs={"text": text}
        )
    )


@lru_cache(maxsize=4096)
def _has_glyph(character: str) -> bool:
    """An archival PDF is refused where no font has the character."""
    source = b"#set document(date: datetime(year: 2000, month: 1, day: 1))\n#sys.inputs.text"
    try:
        typst.compile(source, font_paths=_fonts(), sys_inputs={"text": character}, pdf_standards=["a-2b"])
    except typst.TypstError:
        return False
    return True


def unprintable(texts: Iterable[str]) -> list[str]:
    """A doubt, where the PDF would have boxes in the place of letters."""
    rare = dict.fromkeys(one for text in texts for one in text if one > "\u017f" and one.isprintable())
    lacking = "".join(islice((one for one in rare if not _has_glyph(one)), 10))
    return [f"This server has no font for “{lacking}”, so the PDF will show boxes there."] if lacking else []


def _block(block: dict[str, Any], *, quick: bool = False) -> dict[str, Any]:
    plain = lines(block, _bold_width) if quick else None
    return {
        "title": breakable(block["title"], 34),
        "note": breakable(
            " ".join(filter(None, [block["note"], ROUNDED if block.get("marks", {}).get("rounded") else ""]))
        ),
        "chart": block["chart"],
        "confidential": block.get("confidential", False),
        "lines": plain,
        "tables": [] if plain else tables(block),
    }


def _short(text: str, room: int = 48) -> str:
    """For the head or the foot of a page."""
    first, *rest = breakable(" ".join(text.split()).replace(" ", "\u00a0"), room).split("\n")
    return first.replace("\u00a0", " ") + ("…" if rest else "")


def _set(data: str) -> bytes:
    template = Path(__file__).with_name("document.typ").read_bytes()
    return bytes(typst.compile(template, font_paths=_fonts(), sys_inputs={"data": data}, pdf_tags=False))


def _running(cover: dict[str, Any]) -> dict[str, Any]:
    confidential = cover.get("confidential", "")
    return {
        "made_up": cover["made_up"],
        "confidential": confidential,
        "head": _short(f"{cover['state']}: {cover['title']}", 42 if confidential else 48),
        "foot": _short(cover["subtitle"]),
    }


def typeset(cover: dict[str, Any], sections: list[Section]) -> bytes:
    """`cover` has a state, title, subtitle, facts and made_up. It may be `brief`, or open with a `letter`.

    With a `confidential` sentence, the page of its facts is marked, as is each that a `confidential` block
    touches, and every one of its `Sheets`.
    """
    letter = cover.get("letter")
    opening = cover | {
        "state": breakable(cover["state"], 14),
        "title": breakable(cover["title"], 24),
        "subtitle": breakable(cover["subtitle"]),
        "letter": letter
        and {name: breakable(text, 24 if name == "bureau" else 42) for name, text in letter.items()},
    }
    listed = [{"title": one.title, "blocks": [_block(block) for block in one.blocks]} for one in sections]
    return _set(json.dumps(_running(cover) | {"cover": opening, "sections": listed, "sheets": []}))


class Sheets:
    """A long run of pages, each with a title, facts and blocks. They are set by `beside` as they come."""

    def __init__(self, cover: dict[str, Any], beside: Executor) -> None:
        self._data: dict[str, Any] = _running(cover) | {"cover": None, "sections": []}
        self._beside = beside
        self._waiting: list[dict[str, Any]] = []
        self._batches: list[Future[bytes]] = []

    def add(self, page: dict[str, Any]) -> None:
        blocks = [_block(one, quick=True) for one in page["blocks"]]
        self._waiting.append(page | {"title": breakable(page["title"], 30), "blocks": blocks})
        if len(self._waiting) == SHEETS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            self._batches.append(
                self._beside.submit(_set, json.dumps(self._data | {"sheets": self._waiting}))
            )
            self._waiting = []

    def after(self, first: bytes) -> bytes:
        self.flush()
        whole = pypdf.PdfWriter(clone_from=io.BytesIO(first))
        for batch in self._batches:
            for page in pypdf.PdfReader(io.BytesIO(batch.result())).pages:
                whole.add_page(page)
        return written(whole)


def written(document: pypdf.PdfWriter) -> bytes:
    out = io.BytesIO()
    document.write(out)
    return out.getvalue()
