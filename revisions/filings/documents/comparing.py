"""What differs between two versions. Every frozen file and key is compared unless it is named here."""

import csv
import hashlib
import io
import json
import tomllib
from collections.abc import Iterator
from typing import Any

from ratecouncil.blocks import Block, Cell
from ratecouncil.csv_text import unguarded
from ratecouncil.formats import capitalised, counted, exact, figure, some
from ratecouncil.refusal import require
from revisions.filings import frozen
from revisions.filings.rates.proposal import CLASS_LINK, against, by_group
from revisions.folder.files import HEAD, Files, read_zip
from revisions.folder.loading import SCHEMAS
from revisions.ratemaking.settings import BY_STATE
from revisions.rating_values.differences import lines
from revisions.rating_values.published import TABLES as VALUE_TABLES
from revisions.rating_values.published import columns_in
from revisions.worksheets.catalogue import WORKSHEETS

# By section, each thing's name and what the version says of it.
Said = dict[str, dict[str, str]]
# These only set out again what the other files hold.
RENDERINGS = {"filing.pdf", frozen.PUBLIC, "manual.pdf", "workbook.xlsx", "rates.csv", "rates.xlsx"}
RENDERINGS |= {f"{name}.csv" for name in VALUE_TABLES}
# These differ in every version, or repeat other keys.
STAMPS = {"format", "number", "version", "filed", "filer", "facts", "effective", "change", "attachments"}
TERMS, RATES, RULES, FILES, PAGES = "Terms", "Rates", "Underwriting rules", "Attachments", "Class pages"
EXHIBITS, SETTINGS, VALUES = "Exhibits", "Settings", "Terms of the rating values"
TABLES = {f"{schema.name}.csv": schema for schema in SCHEMAS}
# Other sections have the inputs that these follow from.
RATE_INPUTS = {"pure_premium", "change", "state_payroll", "payroll"}
FIGURES = {"value", "pure_premium", "rate", "basis", "reason", "status", "details", "how", "worksheet"}
MOST_ROWS = 3000


def _label(key: Any) -> str:
    return "D-ratio" if key == "d_ratio" else str(key).replace("_", " ")


def _flat(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flat(each, (*path, _label(key)))
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for place, each in enumerate(value, 1):
            yield from _flat(each, (*path, str(place)))
    elif value not in (None, "", []):
        name = ", ".join(path)
        if isinstance(value, bool):
            text = "yes" if value else "no"
        elif isinstance(value, float):
            text = exact(value)
        else:
            text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        yield capitalised(name), text


def _digest(value: Any) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else frozen.as_json(value)).hexdigest()


def _words(block: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in block.items() if name != "marks"}


def _of_content(filed: dict[str, Any]) -> Said:
    said: Said = {TERMS: dict(_flat(filed.get("terms", {}))), RATES: {}, EXHIBITS: {}}
    said[TERMS].setdefault("Proposed effective date", filed["facts"]["Proposed effective date"])
    said[TERMS]["Overall change"] = filed["facts"]["Overall change"]
    decimals = dict.fromkeys(["rate", "present_rate"], filed["places"]) | columns_in(
        frozen.rates_in(filed), filed["places"]
    )
    for row in frozen.rates_in(filed):
        code = row["class_code"]
        shown = {
            name: exact(value, places)
            for name, value in row.items()
            if (places := decimals.get(name)) is not None and isinstance(value, int | float)
        }
        own = {key: each for key, each in {**row, **shown}.items() if key not in {"class_code", *RATE_INPUTS}}
        said[RATES] |= dict(_flat(own, (code,)))
    if "rules" in filed:
        said[RULES] = {f"Rule {one['number']}": f"{one['title']}\n{one['text']}" for one in filed["rules"]}
    for name, blocks in filed["parts"].items():
        heading = ""
        for block in blocks if name not in ("difference", "certification") else ():
            heading = block["title"] or heading
            title = ": ".join(filter(None, [frozen.PARTS.get(name, name), heading]))
            said[EXHIBITS][title] = said[EXHIBITS].get(title, "") + _digest(_words(block))
    rest = filed.keys() - STAMPS - {"terms", "rates", "rules", "parts", "present", "settings", *BY_STATE}
    said[TERMS] |= dict(_flat({key: filed[key] for key in sorted(rest)}))
    said[TERMS] |= dict(_flat({"compared with": filed.get("present", {}).get("named")}))
    return said


def _of_table(name: str, data: bytes, escaped: bool) -> dict[str, str]:
    rows, found = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))), dict[str, str]()
    if escaped:
        rows = [{key: unguarded(text) for key, text in row.items()} for row in rows]
    schema = TABLES.get(name)
    keys = (schema and schema.key) or [
        column for column in (rows[0] if rows else ()) if column not in FIGURES
    ]
    for row in rows:
        # A folder's tables are all of one state, with its carriers as one.
        named = ", ".join(
            _label(row[key])
            if key in ("factor", "item", "class_code", "code", "loss", "division", "scope")
            else f"{_label(key)} {row[key]}"
            for key in keys
            if row.get(key) and key not in ("carrier", "report")
        )
        found |= dict(_flat({key: text for key, text in row.items() if key not in keys}, (named,)))
    return found


def _of_worksheet(path: str, values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A row goes by its keys, so that one put in before it does not seem to change it."""
    sheet = WORKSHEETS[path.rpartition("/")[2].removesuffix(".toml")]
    for name, rows in values.pop("tables", {}).items():
        table = sheet.table(name)
        for row in rows:
            own = {key: each for key, each in row.items() if key not in {one.name for one in table.key}}
            yield from _flat(own, (sheet.title, _label(table.named(row))))
    yield from _flat(values.pop("parameters", {}) | values, (sheet.title,))


def _of_folder(data: bytes) -> Said:
    said: Said = {}
    files = read_zip(data)
    escaped = tomllib.loads(files[HEAD].decode()).get("escaped", False)
    for name, content in files.items():
        if name.endswith(".toml"):
            values = tomllib.loads(content.decode())
            own = {
                key: each
                for key, each in values.items()
                if name != HEAD or key not in ("escaped", "slug", "title", "policy_fee", *BY_STATE)
            }
            if name == HEAD:
                said[SETTINGS] = dict(_flat(own))
            else:
                said.setdefault("Choices in the exhibits", {}).update(_of_worksheet(name, own))
        elif name != "rules.csv":
            said[TABLES[name].title if name in TABLES else name] = _of_table(name, content, escaped)
    return said


def _said(files: Files, all_settings: bool) -> Said:
    filed = json.loads(files[frozen.CONTENT])
    said = _of_content(filed) | _of_folder(files[frozen.FOLDER])
    if all_settings:
        said[SETTINGS] |= dict(_flat(filed["settings"] | dict.fromkeys(["policy_fee", *BY_STATE])))
    said[PAGES] = {
        code: _digest(page | {name: list(map(_words, page.get(name, []))) for name in ("blocks", "values")})
        for code, page in json.loads(files[frozen.CLASSES]).items()
    }
    others = files.keys() - RENDERINGS - {frozen.CONTENT, frozen.FOLDER, frozen.CLASSES}
    said[FILES] = {
        filed.get("attachments", {}).get(
            name, name
        ): f"{figure(len(files[name]))} bytes, SHA-256 {_digest(files[name])[:12]}…"
        for name in sorted(others)
    }
    return said


def _table(title: str, keys: list[str], old: dict[str, str], new: dict[str, str], sides: list[str]) -> Block:
    if title in (EXHIBITS, PAGES):
        listed = (
            "\n".join(keys) if title == EXHIBITS else f"{counted(len(keys), 'class')}: {some(keys, 2000)}."
        )
        return Block(f"{title} that differ", note=listed)
    wordy = any(len(each.get(key, "")) > 24 for each in (old, new) for key in keys)
    block = Block(
        f"{title} that differ{'' if title.endswith('s') else 's'}",
        ["What", *sides],
        words=[0, 1, 2] if wordy else [0],
    )
    for key in keys[:MOST_ROWS]:
        code = key.partition(",")[0]
        linked = title == RATES and f"{code}, rate" in new
        block.add(Cell(key, (CLASS_LINK + code) * linked), old.get(key, "none"), new.get(key, "none"))
    if len(keys) > MOST_ROWS:
        block.note = f"The first {MOST_ROWS:,} of {len(keys):,}. The two versions' files have them all."
    return block


def difference(last: Files, now: Files) -> list[Block]:
    """Refuses where nothing but the letter differs."""
    before, after = (json.loads(files[frozen.CONTENT]) for files in (last, now))
    old, new = (_said(files, "settings" in before) for files in (last, now))
    sides = [f"Version {one['version']}" for one in (before, after)]
    for key in BY_STATE:
        for line in lines(*(one.get("settings", {}).get(key, {}) for one in (before, after))):
            for side, value in ((old, line.before), (new, line.after)):
                side.setdefault(VALUES, {}).update(_flat(value, (_label(key), line.what)))
    first = [
        TERMS,
        *([VALUES] if VALUES in new else []),
        RATES,
        RULES,
        SETTINGS,
        "Selections",
        "Factors",
        "Loadings",
        FILES,
    ]
    order = {*old, *new} - {*first, EXHIBITS, PAGES}
    differing = {
        title: [key for key in was | has if was.get(key) != has.get(key)]
        for title in [*first, *sorted(order), EXHIBITS, PAGES]
        for was, has in [(old.get(title, {}), new.get(title, {}))]
    }
    require(
        any(set(keys) - ({"Letter"} if title == TERMS else set()) for title, keys in differing.items()),
        f"This amendment changes nothing in version {before['version']} but its letter, so it is refused.",
    )
    blocks = []
    if before["format"] < after["format"]:
        note = (
            f"{sides[0]} was stored in an earlier form. It kept its rules, its letter and its support only as"
            " pages, so those are listed here as new. Its exhibits are laid out differently."
        )
        blocks.append(Block("", note=note))
    earlier = {row["class_code"]: row["rate"] for row in frozen.rates_in(before)}
    rows = against(frozen.rates_in(after), earlier, True)
    if before["loss_costs"] == after["loss_costs"] and any(row["change"] for row in rows):
        blocks.append(by_group(rows, (sides[0], sides[1])))
    blocks += [
        _table(title, keys, old.get(title, {}), new.get(title, {}), sides)
        for title, keys in differing.items()
        if keys
    ]
    same = [title.lower() for title in first if not differing[title]]
    return blocks + ([Block("The same in both", note=f"{', '.join(same).capitalize()}.")] if same else [])
