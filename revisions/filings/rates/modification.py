"""A department's own factors and caps, tried on a filing's frozen folder."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, Decimal
from typing import Any, NotRequired

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.formats import exact, some, unlikely
from ratecouncil.recent import Recent
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row, records
from revisions.filings.frozen import FOLDER, FiledRate, payrolls, rates_in, read
from revisions.filings.models import Version
from revisions.filings.terminology import FACTORS
from revisions.folder.files import read_zip
from revisions.models import Run
from revisions.ratemaking.factor_checks import UNLIKELY
from revisions.ratemaking.factors import CLASS_KEYS, describe
from revisions.ratemaking.inputs import FACTOR_KEY, laid_over
from revisions.ratemaking.load import SHARES, finish, why_not_a_loading
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.project import PROJECTION_FACTORS, scaled_projections
from revisions.ratemaking.settings import BY_STATE, Settings, SettingsError, parse_settings
from revisions.ratemaking.values.plan import DOLLAR_TERMS, LIKELY, TITLES
from revisions.rating_values.published import tables_in, tables_of, with_values
from revisions.runs.results import Results

from .state_folder import Opened

RATE_LEVEL = "level"
# A cap is a change in percent, for all classes or for "cap.CODE". "most.CODE" is a rate in dollars.
CAP, MOST = "cap", "most"
# A term that is ordered at over this many times the filed one, or under its inverse, is in another unit.
FURTHEST = 20
_opened, _modified = Recent[Opened](4), Recent[Results](2)


class OrderedRate(FiledRate):
    """Its `rate` is the department's, and `filed` is the bureau's."""

    filed: float
    # Before the cap. It is not frozen with an order.
    uncapped: NotRequired[float]


def opened(version: Version) -> Opened:
    return _opened.get(version.content_hash, lambda: Opened.of(read_zip(version.file(FOLDER).read())))


def _figures(version: Version) -> dict[str, Row]:
    """Conversion is left out: the selections already allow for it."""
    basis = opened(version).basis
    factors = basis.factors[~basis.factors["factor"].isin(["conversion", "average_value"])]
    tables = {"factors": factors, "loadings": basis.loadings}
    return {f"{name}.{row['id']}": row for name, rows in tables.items() for row in records(rows)}


def terms_in(settings: Settings, state: str) -> dict[str, tuple[str, float]]:
    """Of what is published beside the rates: the title and figure of each that an order can change."""
    found = {}
    if plan := settings.rating_values.get(state):
        found = {
            f"rating_values.{name}": (f"{TITLES[name]} ($)", getattr(plan, name)) for name in DOLLAR_TERMS
        }
    if rule := settings.assigned_risk_in(state):
        found["assigned_risk.multiple"] = ("Assigned risk multiple", rule.multiple)
    return found


def _terms(version: Version) -> dict[str, tuple[str, float]]:
    return terms_in(opened(version).basis.settings, version.filing.state)


def _with_terms(version: Version, changes: dict[str, float]) -> Settings:
    raw = opened(version).basis.settings.model_dump()
    for key, (title, filed) in _terms(version).items():
        value, (setting, _, name) = changes.get(key, filed), key.partition(".")
        require(
            filed / FURTHEST <= value <= filed * FURTHEST,
            f"{title}: {exact(value)} is too far from the {exact(filed)} that was filed. Give the new figure"
            " itself, in the same unit.",
        )
        raw[setting][version.filing.state][name] = value
    try:
        return parse_settings(raw)
    except SettingsError as error:
        raise RefusalError(f"{error.causes[0].partition(': ')[2].capitalize()}.") from None


def figures_of(version: Version) -> dict[str, str]:
    """What can be changed or objected to."""
    settings = opened(version).basis.settings
    titles, found = settings.titles | KINDS, {RATE_LEVEL: "The rate level: multiply every projection factor"}
    for key, row in _figures(version).items():
        if settings.loss_costs and row.get("how") in SHARES:
            continue
        name = FACTORS[row["factor"]] if "factor" in row else f"Loading {row['item']}"
        applies = describe(row | {"loss": str(titles.get(row.get("loss", ""), row.get("loss", ""))).lower()})
        found[key] = f"{name} for {applies}, filed as {exact(row['value'], 3)}"
    return found | {
        key: f"{title}, filed as {exact(value, 0 if value >= 100 else 3)}"
        for key, (title, value) in _terms(version).items()
    }


def in_words(version: Version, changes: dict[str, float]) -> str:
    named, lines = figures_of(version), []
    filed = {key: row["value"] for key, row in _figures(version).items()}
    filed |= {key: value for key, (_, value) in _terms(version).items()}
    for key, value in changes.items():
        kind, _, code = key.partition(".")
        if kind == CAP:
            who = f"Class {code}" if code else "Every class"
            lines.append(
                f"{who} is capped at {'+' if value >= 0 else ''}{exact(value)}% from its present rate"
            )
        elif kind == MOST:
            lines.append(f"Class {code} is capped at a rate of {exact(value, 2)}")
        elif value == filed.get(key):
            lines.append(f"{named[key]}: unchanged")
        else:
            lines.append(
                f"{named[key]}{' by' if key == RATE_LEVEL else ': now'}"
                f" {exact(value, 0 if key.startswith(BY_STATE) and value >= 100 else 3)}"
            )
    return "\n".join(lines)


def repriced(changes: dict[str, float]) -> dict[str, float]:
    return {key: value for key, value in changes.items() if key.partition(".")[0] not in (CAP, MOST)}


def modified(version: Version, changes: dict[str, float]) -> Results:
    """Before any cap. An order's rates, its values and its documents share one working."""
    key = version.content_hash, frozenset(repriced(changes).items())
    kept = _modified.get(key, lambda: _reworked(version, changes))
    return Results(Run(revision=version.filing.revision), kept.converted, kept.rating)


def _reworked(version: Version, changes: dict[str, float]) -> Results:
    folder = opened(version)
    tables = {"factors": folder.basis.factors.copy(), "loadings": folder.basis.loadings.copy()}
    for key, value in repriced(changes).items():
        table, _, pk = key.partition(".")
        if table in BY_STATE:
            continue
        require(abs(value) <= 1000, "That figure is too large for a factor or a loading.")
        require(table == "loadings" or value > 0, "A factor must be above 0.")
        require(table == "loadings" or value < UNLIKELY, "A factor is a ratio: write 5% less as 0.95.")
        if key != RATE_LEVEL:
            own = tables[table]["id"] == int(pk)
            if table == "loadings" and (
                cause := why_not_a_loading(tables[table].loc[own, "how"].iloc[0], value)
            ):
                raise RefusalError(f"{cause.capitalize()}.")
            tables[table].loc[own, "value"] = value
    if RATE_LEVEL in changes:
        scaled = scaled_projections(tables["factors"], "", changes[RATE_LEVEL])
        tables["factors"] = laid_over(tables["factors"], scaled, FACTOR_KEY)
    try:
        results = folder.results(Run(), settings=_with_terms(version, changes), **tables)
    except CannotComputeError as error:
        raise RefusalError(str(error)) from None
    require(not (results.rating.rates["rate"] < 0).any(), "That gives a rate below 0.")
    return results


def modified_rates(version: Version, changes: dict[str, float]) -> pd.DataFrame:
    rates = modified(version, changes).rating.rates
    return rates[rates["rate"].notna()].astype({"class_code": "str"})


def cap_of(code: str, present: float | None, changes: dict[str, float], places: int) -> float | None:
    """A class's own cap replaces the one for all. It is rounded down, so that it is never passed."""
    if f"{MOST}.{code}" in changes:
        most = Decimal(repr(changes[f"{MOST}.{code}"]))
    elif present and (percent := changes.get(f"{CAP}.{code}", changes.get(CAP))) is not None:
        most = Decimal(repr(present)) * (1 + Decimal(repr(percent)) / 100)
    else:
        return None
    return float(most.quantize(Decimal(1).scaleb(-places), ROUND_DOWN))


def ordered_rows(version: Version, changes: dict[str, float], present: dict[str, float]) -> list[OrderedRate]:
    """The filed rows at the ordered rates. What a cap takes off one class is not put on another."""
    filed = read(version)
    payroll = payrolls(filed)
    rows: list[OrderedRate] = [
        {**row, "filed": row["rate"], "payroll": payroll[row["class_code"]]} for row in rates_in(filed)
    ]
    if not changes:
        return rows
    settings = opened(version).basis.settings
    worked = modified_rates(version, changes) if repriced(changes) else pd.DataFrame(rows)
    uncapped = dict(zip(worked["class_code"], worked["rate"].tolist(), strict=True))
    for row in rows:
        code = row["class_code"]
        require(
            present.get(code) or f"{CAP}.{code}" not in changes,
            f"Class {code} has no present rate to be capped from. Cap it at a rate.",
        )
        row |= {"uncapped": uncapped[code], "cap": cap_of(code, present.get(code), changes, filed["places"])}
        require(row["cap"] != 0 or not row["uncapped"], f"That cap would leave class {code} no rate at all.")
    held = [row["uncapped"] if row["cap"] is None else min(row["uncapped"], row["cap"]) for row in rows]
    finished = records(finish(pd.DataFrame({"unrounded": held, "present_rate": 0.0}), settings))
    rows = [
        row | {"rate": own["rate"], "minimum_premium": own["minimum_premium"]}
        for row, own in zip(rows, finished, strict=True)
    ]
    return ordered_values(version, changes, rows)


def ordered_values(version: Version, changes: dict[str, float], rows: list[OrderedRate]) -> list[OrderedRate]:
    """Rows at the ordered rates, with what is published beside them."""
    if not (changes and tables_in(read(version))):
        return rows
    return with_values(modified(version, changes), version.filing.state, rows)


def ordered_tables(version: Version, changes: dict[str, float]) -> dict[str, Any]:
    filed = tables_in(read(version))
    return tables_of(modified(version, changes), version.filing.state) if filed and changes else filed


def changed_terms(version: Version, changes: dict[str, float]) -> dict[str, float]:
    return {
        key: changes[key] for key, (_, filed) in _terms(version).items() if changes.get(key, filed) != filed
    }


def _term_doubts(version: Version, changes: dict[str, float]) -> Iterator[str]:
    terms, moved = _terms(version), changed_terms(version, changes)
    for key, value in moved.items():
        low, high = LIKELY[key.partition(".")[2]]
        if key == "assigned_risk.multiple" and value < 1:
            yield (
                f"A multiple of {exact(value)} puts the assigned risk rates below the loss costs. It is"
                " the new multiple itself, and not a ratio to the filed one."
            )
        elif not low <= value <= high:
            yield unlikely(f"{terms[key][0]}: {exact(value)}", low, high)
    if moved.keys() & {"rating_values.split_point", "rating_values.claim_limit"}:
        selected = opened(version).basis.settings.rating_values[version.filing.state].d_ratios
        if codes := sorted(selected.keys() & {row["class_code"] for row in rates_in(read(version))}):
            yield (
                f"The bureau selected the D-ratio of class {some(codes)} for the terms that it filed, and"
                " your figures do not move it. To have it selected again, object instead."
            )


def doubts(version: Version, changes: dict[str, float]) -> list[str]:
    """Where a figure may be a slip, or does not do what its name suggests."""
    if not changes:
        return []
    spread = [
        f"{figures_of(version)[key]}: this is on some classes' past losses, and the committee's selections"
        " stand. It reaches the rates only through the state's balance, which spreads it over the other"
        " classes too. To hold one class down, cap it."
        for key, row in _figures(version).items()
        if changes.get(key, row["value"]) != row["value"]
        and row.get("factor") not in (None, "translation", *PROJECTION_FACTORS)
        and any(row.get(name) for name in (*CLASS_KEYS, "class_code"))
    ]
    caps = [
        f"A cap is in percent, so {exact(value)} means {exact(value)}%. Write 15% as 15."
        for key, value in changes.items()
        if key.startswith(CAP) and (0 < abs(value) < 1 or 1 < value < 1.5)
    ]
    return [*spread, *_term_doubts(version, changes), *caps]
