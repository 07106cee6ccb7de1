"""Bytes from outside become UTF-8."""

import codecs
import re
from itertools import islice

from charset_normalizer import from_bytes

from experience.findings import Rule, UnreadableError
from ratecouncil.formats import some

ENCODINGS = {
    "cp1252": "Windows (Western)",
    "cp1250": "Windows (Central European)",
    "cp850": "DOS",
    "mac_roman": "Macintosh",
    "utf-8": "UTF-8",
}
MOST_SEARCHED = 2000


def as_utf8(data: bytes, encoding: str = "") -> tuple[bytes, list[str]]:
    """`encoding` is for a file that is not UTF-8 and has no byte-order mark. Also gives notes for people."""
    # With no sample to judge for "chaos", the first that decodes every byte wins, and UTF-8 is tried early.
    match = from_bytes(
        data,
        steps=1,
        chunk_size=0,
        cp_isolation=["utf_8", "utf_16", "utf_32", encoding or "cp1252"],
        preemptive_behaviour=False,
    ).best()
    if match is None:
        row = data.decode(encoding or "cp1252", "replace").partition("\ufffd")[0].count("\n") + 1
        if encoding:
            raise UnreadableError(f"This is not {encoding.upper()} text.", row=row)
        message = "The text is neither UTF-8 nor Windows Western. Choose its encoding (--encoding)."
        raise UnreadableError(message, Rule.AMBIGUOUS, row)
    if match.encoding == "utf_8":
        return data.removeprefix(codecs.BOM_UTF8), []
    return str(match).encode(), [] if encoding or match.bom else [_assumed(str(match))]


def _assumed(text: str) -> str:
    """Almost any bytes pass for Windows text, so the words that depend on it are shown."""
    places = [found.start() for found in islice(re.finditer(r"[^\x00-\x7f]", text), MOST_SEARCHED)]
    edge = r'[\x00- ,;|"]'
    words = dict.fromkeys(
        re.split(edge, text[max(at - 20, 0) : at])[-1] + re.split(edge, text[at : at + 20])[0]
        for at in places
    )
    row = text.count("\n", 0, places[0]) + 1
    return (
        f"Not UTF-8 (see row {row}), so read as Windows Western text: {some((f'“{w}”' for w in words), 5)}."
        " If that is garbled, save the file as UTF-8. Or choose its encoding (--encoding)."
    )
