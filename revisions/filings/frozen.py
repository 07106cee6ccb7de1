"""Reading a filed version. It holds finished text and figures, so no later code can alter them."""

import hashlib
import json
import re
from typing import Any, NotRequired, cast

from ratecouncil.recent import Recent
from revisions.exhibits.rate_sheet import ClassRate

from .models import OrderSet, Version, manifest

CONTENT, CLASSES, FOLDER = "filing.json", "classes.json", "revision-folder.zip"
ORDER, PUBLIC = "order.json", "public-filing.pdf"
ATTACHMENT = "attachment-"
DOCUMENTS = {
    "order.pdf": "The order",
    "filing.pdf": "The filing: letter, memorandum, certification, exhibits, rates, and a page for each class",
    PUBLIC: "The public copy: the filing without its experience",
    "manual.pdf": "The manual: underwriting rules, the classes in alphabetical order, and the rate sheet",
    "workbook.xlsx": "The support and every rate as live formulas. Change a figure and the rates follow",
    "rates.csv": "The rates",
    "rates.xlsx": "The rates, with codes as text",
    "weights.csv": "The table of weights",
    "ballasts.csv": "The table of ballasts",
    "excess_factors.csv": "The table of excess factors",
    FOLDER: "This state's revision folder. Load it into your own RateCouncil to get the same rates",
    CONTENT: "What these pages show",
    ORDER: "What this page shows",
    CLASSES: "The working of each rate",
}
PARTS = {
    "summary": "Summary",
    "difference": "Changes from the last version",
    "memorandum": "Actuarial memorandum",
    "certification": "Certification",
    "indication": "Rate level",
    "history": "History",
    "expenses": "Expenses",
    "values": "Rating values",
    "method": "Method",
    "factors": "Factors",
    "tests": "Tests",
    "worksheets": "Supporting exhibits",
    "reasons": "Reasons and dissents",
}
_read = Recent[dict[str, Any]](6)


class FiledRate(ClassRate):
    """A class's rate as it is proposed, and as a filing's or an order's content keeps it."""

    rate: float
    # "payroll", "head" or "hour".
    exposure: str
    # The latest year's. The first format lacks it, so read a filed version's with `payrolls`.
    payroll: float
    # The most that an order allows, so only an order's rows have it.
    cap: NotRequired[float | None]


def read(version: Version | OrderSet, name: str = CONTENT) -> dict[str, Any]:
    return _read.get((version.content_hash, name), lambda: json.loads(version.file(name).read()))


def rates_in(content: dict[str, Any]) -> list[FiledRate]:
    return cast(list[FiledRate], content["rates"])


def files_of(version: Version) -> dict[str, bytes]:
    return {document.file.name: document.file.read() for document in version.documents.select_related("file")}


def content_hash(files: dict[str, bytes]) -> str:
    return hashlib.sha256(manifest(files)).hexdigest()


def payrolls(filed: dict[str, Any]) -> dict[str, float]:
    """What its change is weighted by. The first format took all years' payroll, and not the latest's."""
    return {row["class_code"]: row.get("payroll", row["state_payroll"]) for row in rates_in(filed)}


def attached(files: list[tuple[str, bytes]]) -> dict[str, bytes]:
    """Under names that are safe in an address and a manifest, and that no other document has."""
    found: dict[str, bytes] = {}
    for name, data in files:
        safe = re.sub(r"[^\w.-]+", "-", name).strip(".-")[-90:] or "file"
        names = (f"{ATTACHMENT}{f'{n}-' if n > 1 else ''}{safe}" for n in range(1, len(files) + 1))
        found[next(one for one in names if one not in found)] = data
    return found


def as_json(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False, separators=(",", ":")).encode()
