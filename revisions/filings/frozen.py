"""Reading a filed version. It holds finished text and figures, so no later code can alter them."""

import hashlib
import json
from typing import Any

from ratecouncil.recent import Recent

from .models import Version, manifest

CONTENT, CLASSES, FOLDER = "filing.json", "classes.json", "revision-folder.zip"
DOCUMENTS = {
    "filing.pdf": "The filing: summary, method, factors, tests, a page for each class, and the rates",
    "manual.pdf": "The manual: underwriting rules, the classes in alphabetical order, and the rate sheet",
    "workbook.xlsx": "Every rate as a live formula. Change a factor and the rates follow",
    "rates.csv": "The rates",
    "rates.xlsx": "The rates, with codes as text",
    FOLDER: "This state's revision folder. Load it into your own RateCouncil to get the same rates",
    CONTENT: "What these pages show",
    CLASSES: "The working of each rate",
}
PARTS = {
    "summary": "Summary",
    "difference": "Changes from the last version",
    "method": "Method",
    "factors": "Factors",
    "tests": "Tests",
    "worksheets": "Worksheets",
    "reasons": "Reasons and dissents",
}
_read = Recent[dict[str, Any]](6)


def read(version: Version, name: str = CONTENT) -> dict[str, Any]:
    return _read.get((version.content_hash, name), lambda: json.loads(version.file(name).read()))


def files_of(version: Version) -> dict[str, bytes]:
    return {document.file.name: document.file.read() for document in version.documents.select_related("file")}


def content_hash(files: dict[str, bytes]) -> str:
    return hashlib.sha256(manifest(files)).hexdigest()
