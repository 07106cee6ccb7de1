"""A made-up loss cost revision for one state, drawn claim by claim so that all its reports agree."""

import datetime

import numpy as np
import pandas as pd

from revisions.folder.export import head_file
from revisions.folder.files import HEAD, Files
from revisions.ratemaking.presets import PRESETS
from revisions.ratemaking.settings import parse_settings

from .generator import as_files, made_up_classes
from .worksheets import as_worksheets

STATE, YEARS, VALUED = "NY", range(2020, 2025), 2025
# Each carrier's share of the market, and what it charges over the loss costs.
CARRIERS = {
    f"Made-up carrier {number}": terms
    for number, terms in enumerate([(0.4, 1.38), (0.3, 1.45), (0.2, 1.52), (0.1, 1.6)], 1)
}
PAYROLL, ADJUSTMENT, CASE_LIMIT = 24e9, 1.17, 250_000
# Each kind's share of the cases, and its mean indemnity and medical.
KINDS = {
    "death": (0.003, 260_000, 20_000),
    "permanent_total": (0.003, 240_000, 200_000),
    "permanent_partial": (0.244, 26_000, 21_000),
    "temporary": (0.75, 3_800, 4_200),
}
# The share of ultimate losses that is incurred at 24 months, 36 and so on.
REPORTED = {"indemnity": (0.74, 0.88, 0.95, 0.985, 1.0), "medical": (0.86, 0.94, 0.975, 0.992, 1.0)}
TREND = {"indemnity": 0.985, "medical": 1.025}
LAW, LAW_YEAR = 1.06, 2023
HAZARD_GROUPS = {"A": 0.8, "B": 1.0, "C": 1.2, "D": 1.45}
# About what law and trend add to a claim by the rate period.
PRICED = 1.1
KEYS = ["carrier", "state", "policy_year"]


def _classes(random: np.random.Generator) -> pd.DataFrame:
    classes = made_up_classes(60, random)
    cost = classes[["death_and_total", "all_other", "medical"]].sum(axis=1)
    present = 100 * cost * ADJUSTMENT * random.lognormal(0.1, 0.1, len(cost))
    return classes.assign(
        cost=cost,
        rate=present.round(3),
        hazard_group=pd.qcut(cost, len(HAZARD_GROUPS), list(HAZARD_GROUPS)).astype("str"),
        relativity=(cost / cost.mean() * random.lognormal(0, 0.05, len(cost))).round(3),
    )


def _policies(classes: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    carriers = pd.DataFrame([(name, *terms) for name, terms in CARRIERS.items()])
    books = classes.merge(carriers.set_axis(["carrier", "share", "charged"], axis=1), how="cross")
    books["size"] *= books["share"] * random.lognormal(0, 0.3, len(books))
    rows = books.assign(size=books["size"] / books["size"].sum()).merge(
        pd.DataFrame({"policy_year": YEARS}), how="cross"
    )
    payroll = (PAYROLL * rows["size"] * 1.035 ** (rows["policy_year"] - YEARS[0])).round(-2) + 5000
    return rows.assign(
        state=STATE,
        class_code=rows["code"],
        payroll=payroll,
        premium=(payroll * rows["rate"] / 100 * rows["charged"]).round(),
    )


def _claims(policies: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each with its ultimate cost, and its `indemnity` and `medical` as last valued."""
    shares, *means = np.array(list(KINDS.values())).T
    severity = policies["hazard_group"].map(HAZARD_GROUPS)
    counts = random.poisson(policies["payroll"] * policies["cost"] / (severity * (shares @ sum(means))))
    claims = policies.loc[policies.index.repeat(counts), [*KEYS, "class_code"]].reset_index(drop=True)
    kind, year = random.choice(len(KINDS), len(claims), p=shares), claims["policy_year"].to_numpy()
    size = np.repeat(severity.to_numpy(), counts) * random.lognormal(-0.32, 0.8, len(claims))
    days = random.triangular(0, 365, 729, len(claims)).astype("int64")
    dates = pd.to_datetime(year.astype("str")) + pd.to_timedelta(days, "D")
    for part, mean in zip(REPORTED, means, strict=True):
        law = np.where((dates.year >= LAW_YEAR) & (part == "indemnity"), LAW, 1)
        claims[f"ultimate_{part}"] = size * mean[kind] * law * TREND[part] ** (year - YEARS[0])
        claims[part] = (claims[f"ultimate_{part}"] * np.array(REPORTED[part])[VALUED - year - 1]).round()
    return claims.assign(
        kind=np.array(list(KINDS))[kind],
        accident=[f"A{number:06}" for number in claims.index],
        accident_date=dates.date,
        report=VALUED - year,
    )


def _cards(policies: pd.DataFrame, claims: pd.DataFrame) -> pd.DataFrame:
    keys = [*KEYS, "class_code"]
    cards = policies.set_index(keys)[["payroll", "premium"]]
    for kind, own in claims.groupby("kind"):
        cards[f"{kind}_cases"] = own.groupby(keys).size()
        cards[f"{kind}_losses"] = own.groupby(keys)["indemnity"].sum()
    cards["medical_losses"] = claims.groupby(keys)["medical"].sum()
    return cards.fillna(0).astype("int64").assign(valued=f"{VALUED}-12-31").reset_index()


def _call(policies: pd.DataFrame, claims: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    ultimate = claims.groupby(KEYS)[[f"ultimate_{part}" for part in REPORTED]].sum()
    sums = ultimate.join(policies.groupby(KEYS)["premium"].sum()).reset_index()
    rows = sums.merge(pd.DataFrame({"step": range(len(YEARS))}), how="cross")
    rows = rows.assign(at=rows["policy_year"] + rows["step"] + 1).query("at <= @VALUED")
    amounts = {
        f"incurred_{part}": rows[f"ultimate_{part}"]
        * np.array(shares)[rows["step"]]
        * np.where(rows["at"] < VALUED, random.lognormal(0, 0.012, len(rows)), 1)
        for part, shares in REPORTED.items()
    }
    valued = rows["at"].astype("str") + "-12-31"
    return rows[KEYS].assign(valued=valued, premium=rows["premium"], **amounts).round()


def _schedule_w(call: pd.DataFrame) -> pd.DataFrame:
    rows = call[call["policy_year"] == YEARS[0]].drop_duplicates("carrier", keep="last")
    losses = rows.filter(like="incurred_").sum(axis=1)
    return rows[["carrier", "state", "premium"]].assign(
        calendar_year=YEARS[-1], losses=losses, claim_adjustment=(losses * (ADJUSTMENT - 1)).round()
    )


def _rating_values() -> dict[str, list[dict[str, str | float]]]:
    """Each kind's curve has the spread that its claims were drawn with, and a few far larger ones."""
    losses = {kind: share * (indemnity + medical) for kind, (share, indemnity, medical) in KINDS.items()}
    shape = {"mu1": -0.32, "sigma1": 0.8, "mu2": -1.125, "sigma2": 1.5, "w1": 0.95}
    curves: list[dict[str, str | float]] = []
    mixes: list[dict[str, str | float]] = []
    for kind, (_, *means) in KINDS.items():
        name, severity = kind.replace("_", " ").capitalize(), round(sum(means) * PRICED, -2)
        curves.append({"claim_group": name, "severity": severity, **shape})
        weight = round(losses[kind] / sum(losses.values()), 3)
        mixes += [
            {
                "hazard_group": group,
                "claim_group": name,
                "loss_weight": weight,
                "severity": round(severity * size, -2),
            }
            for group, size in HAZARD_GROUPS.items()
        ]
    terms: dict[str, str | float] = {
        "state": STATE,
        "split_point": 20_000,
        "claim_limit": 300_000,
        "average_claim": 23_000,
    }
    return {"curves": curves, "mixes": mixes, "terms": [terms]}


def _worksheets() -> Files:
    def law(effective: str, size: float) -> dict[str, str | float]:
        return {"state": STATE, "effective": effective, **dict.fromkeys(KINDS, size)}

    tables: dict[str, dict[str, list[dict[str, str | float]]]] = {
        "amendments": {"changes": [law(f"{LAW_YEAR}-01-01", LAW), law(f"{VALUED + 2}-07-01", 1.03)]},
        "development": {"tails": [{"state": STATE, "measure": "indemnity", "factor": 1.02}]},
        "rating-values": _rating_values(),
        "assigned-risk": {
            "states": [{"state": STATE, "multiple": 2.1, "constant": 150, "times": 175, "cap": 1250}]
        },
    }
    return as_worksheets(tables)


def single_state_folder(slug: str, seed: int = 2027, *, capped: bool = False) -> Files:
    random = np.random.default_rng(seed)
    classes = _classes(random)
    policies = _policies(classes, random)
    claims = _claims(policies, random)
    call, by_code = _call(policies, claims, random), classes.assign(class_code=classes["code"], state=STATE)
    reported = [*KEYS, "report", "accident", "accident_date", "class_code", "kind", *REPORTED]
    tables = {
        "states": pd.DataFrame({"state": [STATE], "name": ["New York"]}),
        "classifications": classes.loc[:, :"schedule_name"].join(classes[["industry_group", "hazard_group"]]),
        "cards": _cards(policies, claims),
        "cases": claims.loc[claims["kind"].isin(["death", "permanent_total"]), reported],
        "loss_ratios": call,
        "schedule_w": _schedule_w(call),
        "present_rates": by_code[["state", "class_code", "rate"]],
        "countrywide_relativities": by_code[["class_code", "relativity"]],
    }
    own = {
        "preset": "current",
        "policy_years": list(YEARS),
        "basic_state": STATE,
        "loss_costs": True,
        "case_limit": CASE_LIMIT,
        "rate_period": {"effective": datetime.date(VALUED + 2, 4, 1)},
    }
    own |= {"credibility": {"method": "capped"}} if capped else {}
    settings = parse_settings(PRESETS["current"].settings | own)
    head = head_file(slug, "Single-state loss costs (made up)", settings, made_up=True)
    return as_files(tables) | _worksheets() | {HEAD: head}
