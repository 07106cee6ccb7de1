"""The state of the whole manual's selections."""

import numpy as np
import pandas as pd

from ratecouncil.formats import blank, percent
from ratecouncil.rows import Row, records
from revisions.ratemaking.chance import FULLY_CREDIBLE, is_thin, standard_error
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.select import STATUSES
from revisions.runs.results import Results
from revisions.runs.selections import (
    FullSelection,
    as_taken_in,
    came_with,
    current_frame,
    current_selections,
    history,
    key_of,
    open_withdrawals,
    with_rivals,
)
from revisions.runs.staleness import judged_frame

FAR = 0.25
NEAR = 0.05


def statuses(results: Results) -> dict[str, str]:
    """Each class's least settled part. A withdrawal that is not yet adopted leaves it a draft."""
    parts = results.rating.parts
    least = parts["status"].cat.codes.groupby(parts["class_code"]).min().to_dict()
    for code in (row["class_code"] for row in open_withdrawals(results.run.revision)):
        least[code] = min(least.get(code, 0), STATUSES.index("draft"))
    return {code: STATUSES[least.get(code, 0)] for code in results.converted.order}


def dispersion_of(results: Results) -> np.ndarray:
    return results.conversion.dispersions["dispersion"].to_numpy(dtype="float64")


def credibilities(results: Results, codes: list[str], scope: str) -> np.ndarray:
    """A row a class: each division's credibility, and then the whole's.

    It is the formula's weight on the class's own experience, or for want of one the classical weight.
    """
    figures, method = results.converted.figures, results.settings.credibility.method
    state = results.sole_state or scope
    losses = np.array([figures.volume([code], scope)[1:] for code in codes]).reshape(
        len(codes), len(figures.names)
    )
    if method in ("standard", "three_way") and state in results.states:
        rows = results.find("parts").records(codes, state, ["class_code", "division", "state_weight"])
        weights = {(row["class_code"], row["division"]): row["state_weight"] for row in rows}
    elif method == "capped" or (method in ("buhlmann_straub", "three_way") and scope == NATIONAL):
        weights = {key: row["weight"] for key, row in figures.national.items()}
    else:
        dispersion = dispersion_of(results)
        each = standard_error(losses[..., None], dispersion[:, None])
        errors = np.column_stack([each, standard_error(losses, dispersion)])
        return np.minimum(FULLY_CREDIBLE / np.where(errors > 0, errors, np.nan), 1)
    each = np.array([[weights.get((code, name)) for name in figures.names] for code in codes], "float64")
    # By the formula's figures, since a division with no losses yet is the least credible of all.
    formulas = np.array(
        [[figures.national[code, name]["formula"] for name in figures.names] for code in codes], "float64"
    )
    each, shares = each.reshape(losses.shape), np.fmax(formulas.reshape(losses.shape), 1e-9)
    return np.column_stack([each, (each * shares).sum(axis=1) / shares.sum(axis=1)])


def credibility_in_words(weight: float, *, concealed: bool) -> str:
    """A weight follows from the volume, so a concealed class has only its quarter."""
    if not concealed or blank(weight):
        return percent(weight, 0)
    quarter = min(int(4 * weight), 3)
    return f"{25 * quarter}–{25 * quarter + 25}%"


def is_far(selected: float | None, indicated: float | None) -> bool:
    if selected is None or indicated is None:
        return False
    return abs(selected - indicated) > FAR * abs(indicated)


def stale_selections(results: Results) -> pd.DataFrame:
    """Those that stand for a class in force, as `judged_frame` has them."""
    rows = judged_frame(results, results.converted.order)
    return rows[rows["stale"]].astype({"class_code": "str"}).reset_index(drop=True)


def selections_used(results: Results, state: str) -> list[FullSelection]:
    """Those that a state's rates rest on, as they stood at the run."""
    used = rows_for(results.rating.parts, state=state)["selection"].tolist()
    return [
        as_taken_in(state, row)
        for row in history(results.run.revision, as_of=results.run, full=True, ids=used)
    ]


def class_rows(results: Results) -> list[Row]:
    """A row for each class in force: its national figures, and what needs a look."""
    names = results.settings.division_names
    figures = results.figures
    status, contested = statuses(results), with_rivals(results.run.revision)
    chosen, reaching = judged_frame(results, results.converted.order), dict[str, dict[str, float]]()
    for scope in reversed(results.reaching(results.sole_state or NATIONAL)):
        for row in records(chosen[chosen["scope"] == scope]):
            reaching.setdefault(row["class_code"], {})[row["division"]] = row["pure_premium"]
    apart = chosen[chosen["scope"] != NATIONAL]
    exceptions = apart.groupby("class_code")["scope"].nunique().to_dict()
    drafts, stale = (
        set(chosen.loc[own, "class_code"].unique()) for own in (chosen["status"] == "draft", chosen["stale"])
    )
    sums = figures.sums["basic"].sum(axis=1)
    thin = is_thin(sums[:, 1:], dispersion_of(results))
    rows = []
    for code in results.converted.order:
        national, place = reaching.get(code, {}), figures.codes[code]
        concealed, whole = figures.conceals([code]), float(figures.pure_premiums([code], NATIONAL)[-1])
        selected = sum(national.values()) if national.keys() >= set(names) else None
        indicated = None if blank(whole) else whole
        gap = selected / indicated - 1 if selected is not None and indicated else None
        rows.append(
            results.classes[code]
            | {f"selected:{name}": national.get(name) for name in names}
            | {
                "payroll": None if concealed or code in results.basis.per_unit else float(sums[place, 0]),
                "concealed": concealed,
                "indicated": indicated,
                "selected": selected,
                "gap": gap,
                "status": status[code],
                "exceptions": exceptions.get(code) or None,
                "open": status[code] != "adopted",
                "provisional": status[code] in ("provisional", "none"),
                # The run may be a moment behind the last proposal.
                "draft": status[code] == "draft" or code in drafts,
                "stale": code in stale,
                "far": is_far(selected, indicated),
                "rivals": code in contested,
                "thin": bool(thin[place]),
            }
        )
    return rows


def by_first_division(results: Results, rows: list[Row]) -> list[Row]:
    """Michelbacher's second list: like death-and-total figures together, with near-equal totals noted."""
    first = f"selected:{results.settings.division_names[0]}"
    ordered = sorted(
        (row for row in rows if row["selected"] is not None),
        key=lambda row: (row[first], row["selected"], row["code"]),
    )
    listed = []
    for place, row in enumerate(ordered):
        near = [
            other["code"]
            for other in ordered[max(place - 1, 0) : place + 2]
            if other[first] == row[first] and 0 < round(abs(other["selected"] - row["selected"]), 9) <= NEAR
        ]
        listed.append(row | {"near": ", ".join(near), "style": "flag" if near else ""})
    return listed


def overridden_exceptions(results: Results, state: str) -> list[str]:
    """The classes in which a figure that came with the formula keeps a state from its region's exception."""
    rows, region = current_frame(results.run.revision, results.run), results.states[state]["region"]
    excepted = rows.loc[(rows["scope"] == region) & (rows["status"] == "adopted"), "class_code"]
    lines = history(results.run.revision, set(excepted), results.run, full=True) if len(excepted) else []
    current = {key_of(row): row for row in current_selections(lines)}
    return sorted(
        {
            code
            for (code, scope, division), row in current.items()
            if scope == state
            and (code, region, division) in current
            and came_with(row, current.get((code, NATIONAL, division)))
        }
    )
