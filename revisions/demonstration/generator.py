"""A made-up revision folder of any size. The same seed always gives the same figures."""

import datetime
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from experience.reading.us_states import US_STATES
from revisions.folder.export import head_file
from revisions.folder.files import HEAD, Files
from revisions.ratemaking.presets import LOADINGS_1920, PRESETS
from revisions.ratemaking.settings import parse_settings

from .trades import SCHEDULES, STATES

LAST_YEAR = 2023
LOADING = 1.05 / 0.62
# Each kind's share of its division's losses, and its cost per case.
KINDS = {
    "death": ("death_and_total", 0.85, 42_000),
    "permanent_total": ("death_and_total", 0.15, 90_000),
    "permanent_partial": ("all_other", 0.6, 9000),
    "temporary": ("all_other", 0.4, 700),
}


@dataclass(frozen=True)
class Size:
    """`reach` is the share of classes that a carrier writes in a state. `adequacy` scales present rates."""

    classes: int = 150
    states: int = 25
    years: int = 4
    carriers: int = 3
    reach: float = 0.57
    payroll_per_class: float = 4e8
    adequacy: float = 1
    # Whether a cheaper state pays less for a death, as the method of 1920 supposes, or has fewer of them.
    by_benefits: bool = False
    # The states to take first.
    first: tuple[str, ...] = ()


DEMONSTRATION = Size(carriers=4, payroll_per_class=1e9, adequacy=1.12, by_benefits=True)
NATIONAL = Size(classes=1000, states=50, years=5, carriers=4, payroll_per_class=4e7)


def made_up_classes(count: int, random: np.random.Generator) -> pd.DataFrame:
    rows = []
    for place in range(count):
        turn, schedule = place // len(SCHEDULES), SCHEDULES[place % len(SCHEDULES)]
        names = schedule.classes.split("|")
        hazard = random.lognormal(-0.06, 0.35)
        rows.append(
            {
                "code": f"{int(schedule.number) * 200 + turn * 3 + 1:04}"
                if count <= 2000
                else f"{place + 1:06}",
                "description": (
                    names[turn % len(names)]
                    + (f", kind {turn // len(names) + 1}" if turn >= len(names) else "")
                ),
                "group": f"{schedule.number}{turn // 3}",
                "group_name": f"{names[turn // 3 * 3 % len(names)]} and allied",
                "schedule": schedule.number,
                "schedule_name": schedule.name,
                "conversion_group": "I" if schedule.all_other < 0.006 * schedule.payroll else "II",
                "industry_group": schedule.industry_group,
                "schedule_rated": "yes" if schedule.industry_group == "Manufacturing" else "no",
                "size": schedule.payroll * random.lognormal(0, 1.1),
                **{
                    name: hazard * random.lognormal(0, 0.1) * getattr(schedule, name) / schedule.payroll
                    for name in ("death_and_total", "all_other", "medical")
                },
            }
        )
    return pd.DataFrame(rows).sort_values("code", ignore_index=True)


def _states(size: Size, random: np.random.Generator) -> pd.DataFrame:
    others = {
        code: (("Central", "Western", "Southern")[place % 3], 150)
        for place, code in enumerate(US_STATES)
        if code not in STATES
    }
    known = STATES | others
    rows = [(code, US_STATES[code], *known[code]) for code in dict.fromkeys([*size.first, *known])][
        : size.states
    ]
    states = pd.DataFrame(rows, columns=["state", "name", "region", "size"])
    return states.assign(level=[1.0, *random.uniform(0.55, 1.0, len(states) - 1)])


def _cards(
    size: Size, classes: pd.DataFrame, states: pd.DataFrame, years: list[int], random: np.random.Generator
) -> tuple[pd.DataFrame, set[tuple[str, str]]]:
    """Also gives each class and state in which a difference is planted."""
    written = random.random((size.carriers, len(states), 1, len(classes))) < size.reach
    carrier, state, year, code = np.nonzero(np.repeat(written, len(years), axis=2))
    share = (classes["size"] / classes["size"].sum()).to_numpy()[code] * (
        states["size"] / states["size"].sum()
    ).to_numpy()[state]
    book = random.lognormal(0, 0.5, written.shape)[carrier, state, 0, code]
    payroll = (
        np.round(
            size.payroll_per_class
            * len(classes)
            / size.carriers
            * share
            * book
            * 1.03**year
            * random.lognormal(0, 0.05, len(code)),
            -2,
        )
        + 2000
    )
    # A few states have a hazard of their own in a class, for the committee to find.
    local = np.where(random.random((len(states), len(classes))) < 0.02, 1.9, 1.0)
    exposure = payroll * states["level"].to_numpy()[state] * local[state, code] * 1.01**year
    cards = {
        "carrier": np.array([f"Made-up carrier {number + 1}" for number in range(size.carriers)])[carrier],
        "state": states["state"].to_numpy()[state],
        "policy_year": np.array(years)[year],
        "class_code": classes["code"].to_numpy()[code],
        "payroll": payroll.astype("int64"),
    }
    for kind, (division, part, cost) in KINDS.items():
        benefits = states["level"].to_numpy()[state] ** (size.by_benefits and division == "death_and_total")
        cases = random.poisson(exposure * classes[division].to_numpy()[code] * part / (cost * benefits))
        cards |= {
            f"{kind}_cases": cases,
            f"{kind}_losses": np.ceil(random.gamma(cases * 2.0, cost * benefits / 2)).astype("int64"),
        }
    cases = cards["temporary_cases"] + cards["permanent_partial_cases"]
    per_case = (classes["medical"] / classes["all_other"]).to_numpy()[code] / sum(
        part / cost for name, part, cost in KINDS.values() if name == "all_other"
    )
    cards["medical_losses"] = np.ceil(random.gamma(cases * 2.0, per_case / 2)).astype("int64")
    odd = local[state, code] > 1
    return pd.DataFrame(cards), set(zip(cards["class_code"][odd], cards["state"][odd], strict=True))


def planted(size: Size, seed: int) -> set[tuple[str, str]]:
    """The classes and states that truly differ in the folder of this size and seed."""
    random = np.random.default_rng(seed)
    classes, states = made_up_classes(size.classes, random), _states(size, random)
    return _cards(size, classes, states, list(range(size.years)), random)[1]


def _call(cards: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each carrier's years, agreeing with its cards at their first report, and two later years."""
    keys = [cards["carrier"], cards["state"], cards["policy_year"]]
    sums = cards[["premium"]].assign(first=cards.filter(like="_losses").sum(axis=1)).groupby(keys).sum()
    usual = sums.groupby(["carrier", "state"]).sum()
    latest = sums.xs(LAST_YEAR, level="policy_year")["premium"]
    years = [sums.reset_index()]
    for ahead in (1, 2):
        premium = latest * 1.03**ahead
        losses = premium * usual["first"] / usual["premium"] * 1.01 ** (ahead + 1.5)
        later = pd.DataFrame({"premium": premium, "first": losses * random.lognormal(0, 0.03, len(losses))})
        years.append(later.reset_index().assign(policy_year=LAST_YEAR + ahead))
    rows = pd.concat(years).merge(pd.DataFrame({"age": range(6)}), how="cross")
    rows = rows[rows["policy_year"] + rows["age"] <= LAST_YEAR + 2]
    age, ultimate = rows["age"], rows["first"] / (1 - 0.3 * 0.2)
    wobble = np.where(age == 1, 1, random.lognormal(0, 0.05, len(rows)))
    amounts = {
        "premium": rows["premium"] * np.where(age == 0, 0.9, 1),
        "paid_losses": ultimate * (1 - 0.75 * 0.55**age),
        "incurred_losses": ultimate * (1 - 0.3 * 0.2**age * wobble),
    }
    valued = (rows["policy_year"] + age).astype("str") + "-12-31"
    return rows[["carrier", "state", "policy_year"]].assign(valued=valued, **amounts).round()


def _other_schedules(
    cards: pd.DataFrame, states: pd.DataFrame, random: np.random.Generator
) -> dict[str, pd.DataFrame]:
    premiums = cards[cards["policy_year"] == cards["policy_year"].min()].groupby("state")["premium"].sum()
    carriers, first = cards["carrier"].unique().tolist(), int(cards["policy_year"].min())
    expenses, wages = [], []
    for state, level in zip(states["state"], states["level"], strict=True):
        for year in range(first, LAST_YEAR + 3):
            premium = premiums.get(state, 0) * 1.03 ** (year - first) / len(carriers)
            wage = 420 * (0.6 + 0.4 * level) * 1.02 ** (year - first)
            for group, relative in (("Manufacturing", 1.0), ("Contracting", 1.2), ("All other", 0.9)):
                for injuries, workers, more in (
                    ("all", premium / 6000, 1),
                    ("serious", premium / 200_000, 1.05),
                ):
                    average = round(wage * relative * more * random.lognormal(0, 0.004), 2)
                    wages += [
                        (each, state, year, group, injuries, int(workers) + 1, average) for each in carriers
                    ]
        tax = random.choice([0.02, 0.02, 0.025, 0.03])
        amounts = [round(premium * share) for share in (1, 0.6, 0.175, 0.08, 0.02, 0.07, tax, 0.015)]
        expenses += [(each, state, LAST_YEAR, *amounts) for each in carriers]
    columns = {
        "schedule_w": (
            expenses,
            (
                "calendar_year premium losses acquisition administration inspection claim_adjustment"
                " state_taxes other_taxes"
            ),
        ),
        "wages": (wages, "year industry_group injuries workers average_wage"),
    }
    return {"loss_ratios": _call(cards, random)} | {
        name: pd.DataFrame(rows, columns=["carrier", "state", *names.split()])
        for name, (rows, names) in columns.items()
    }


def as_files(tables: dict[str, pd.DataFrame]) -> Files:
    return {
        f"{name}.csv": rows.to_csv(index=False, lineterminator="\n").encode() for name, rows in tables.items()
    }


def made_up_folder(size: Size, slug: str, title: str, *, seed: int = 1920, selected: float = 0) -> Files:
    """`selected` is the share of classes that come with an adopted selection."""
    random = np.random.default_rng(seed)
    years = list(range(LAST_YEAR - size.years + 1, LAST_YEAR + 1))
    classes, states = made_up_classes(size.classes, random), _states(size, random)
    cards = _cards(size, classes, states, years, random)[0]
    divisions = ["death_and_total", "all_other", "medical"]
    rates = states[["state", "level"]].merge(
        classes.assign(rate=100 * classes[divisions].sum(axis=1) * random.lognormal(0, 0.1, len(classes))),
        how="cross",
    )
    rates = rates.assign(
        class_code=rates["code"],
        rate=(rates["rate"] * rates["level"] * LOADING * size.adequacy + 0.01).round(2),
    )
    charged = cards.merge(rates[["state", "class_code", "rate"]], how="left")["rate"]
    cards.insert(5, "premium", (cards["payroll"] * charged / 100).round().astype("int64"))
    chosen = (
        classes.head(round(selected * len(classes)))
        .melt("code", divisions, "division", "pure_premium")
        .rename(columns={"code": "class_code"})
    )
    tables = {
        "states": states[["state", "name", "region"]],
        "classifications": classes.loc[:, :"schedule_rated"],
        "cards": cards,
        "present_rates": rates[["state", "class_code", "rate"]],
        "factors": pd.DataFrame(
            [
                {
                    "factor": "average_value",
                    "schedule": one.number,
                    "loss": divisions[0],
                    "value": 10 * one.average_value,
                }
                for one in SCHEDULES[: size.classes]
            ]
        ),
        "loadings": pd.DataFrame(LOADINGS_1920, columns=["item", "how", "value"]),
        "selections": chosen.assign(scope="national", pure_premium=(100 * chosen["pure_premium"]).round(2)),
        **_other_schedules(cards, states, random),
    }
    settings = parse_settings(
        PRESETS["1920"].settings | {"policy_years": years, "basic_state": "NY", "differential": {}}
    )
    return as_files(tables) | {HEAD: head_file(slug, title, settings, made_up=True)}


def current_folder(size: Size, slug: str, title: str) -> Files:
    """On the Current preset, with a rate period, and nothing entered or selected. Five years are used."""
    own = {
        "preset": "current",
        "policy_years": list(range(LAST_YEAR - min(size.years, 5) + 1, LAST_YEAR + 1)),
        "basic_state": "NY",
        "rate_period": {"effective": datetime.date(LAST_YEAR + 4, 1, 1)},
    }
    files = made_up_folder(size, slug, title)
    files[HEAD] = head_file(slug, title, parse_settings(PRESETS["current"].settings | own), made_up=True)
    return {name: data for name, data in files.items() if name not in ("factors.csv", "loadings.csv")}


def with_first_reports(files: Files, states: list[str], seed: int = 1939) -> Files:
    """The earliest year's cards become second reports in some states, with first reports before them."""
    random = np.random.default_rng(seed)
    cards = pd.read_csv(io.BytesIO(files["cards.csv"]), dtype={"class_code": "str"})
    twice = cards["state"].isin(states) & (cards["policy_year"] == cards["policy_year"].min())
    first = cards[twice].assign(report=1)
    # Some permanent total cases were at first taken for partial ones.
    unforeseen = first["permanent_total_cases"] * (random.random(len(first)) < 0.4)
    first["permanent_partial_cases"] += unforeseen
    first["permanent_partial_losses"] += unforeseen * KINDS["permanent_partial"][2]
    first.loc[unforeseen > 0, ["permanent_total_cases", "permanent_total_losses"]] = 0
    both = pd.concat([first, cards.assign(report=np.where(twice, 2, 1))])
    return files | as_files({"cards": both})
