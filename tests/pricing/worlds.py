"""Made-up worlds with no noise. The true cost is summed over accidents, with none of the product's code."""

import datetime
import random
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import tomli_w

PARTS = ("indemnity", "medical")
LAST, VALUED, LIMIT = 2023, 2024, 100_000
# The share of a hazard group's indemnity that is for deaths.
DEATHS = {"Light": 0.03, "Heavy": 0.1}
EVENLY = (np.arange(96) + 0.5) / 96


def in_years(date):
    return date.year + (date.month - 1) / 12


@dataclass
class State:
    code: str = "NY"
    level: float = 1
    trend: tuple = (1, 1)
    # The date of each law, and what it does to indemnity and to medical.
    laws: tuple = ()
    # The shares of indemnity and of medical that are not yet known at the first report.
    unknown: tuple = (0.3, 0.15)
    tail: float = 1
    effective: datetime.date | None = None
    # Present rates over the costs of 2020, and the past changes that led to them.
    adequacy: float = 1
    rate_changes: tuple = ()
    # Whether all but the tail is known by the last report. No curve could tell that, so the tail is typed.
    ends: bool = True

    def cost(self, part, start, months=12):
        """Of policies that are written evenly over some months, each for a year."""
        when = (start + EVENLY * months / 12)[:, None] + EVENLY
        cost = self.level * self.trend[part] ** (when - 2021)
        for date, *sizes in self.laws:
            cost = cost * np.where(when >= in_years(date), sizes[part], 1)
        return cost.mean()

    def known(self, part, report, reports):
        """Of the ultimate losses."""
        ended = self.ends and report >= reports
        return (1 - self.unknown[part] * 0.4 ** (report - 1) * (not ended)) / self.tail

    def rate_level(self, year):
        level = np.ones(len(EVENLY))
        for date, size in self.rate_changes:
            level /= np.where(year + EVENLY < in_years(date), size, 1)
        return level.mean()


@dataclass
class World:
    states: list = field(default_factory=lambda: [State()])
    # Each class's payroll, cost per $100, hazard group, and the error in its present rate.
    classes: tuple = ((9e9, 0.6, "Light", 1), (3e9, 2.5, "Heavy", 1), (1e9, 6.0, "Heavy", 1))
    years: int = 4
    effective: datetime.date = datetime.date(2026, 1, 1)
    months: int = 12
    growth: float = 1
    # Each carrier's share, what it charges over manual, and the last year in which it reported.
    carriers: tuple = ((0.7, 1, VALUED), (0.3, 1, VALUED))
    # "", "totals" or "parts"; and how many of its years are later than the cards'.
    call: str = ""
    later: int = 0
    dated: bool = False
    wages: bool = False
    limited: bool = False
    loss_costs: bool = False
    settings: dict = field(default_factory=dict)

    @property
    def policy_years(self):
        return range(LAST - self.years + 1, LAST + 1)

    def loaded(self, cost):
        return cost * 1.15 if self.loss_costs else cost / 0.7 + 0.01

    def present(self, state, cost, error):
        return round(self.loaded(cost * state.level) * state.adequacy * error, 3)

    def truth(self):
        rows = []
        for state in self.states:
            start = in_years(state.effective or self.effective)
            level = 0.6 * state.cost(0, start, self.months) + 0.4 * state.cost(1, start, self.months)
            rows += [
                (state.code, str(1001 + place), payroll, self.loaded(cost * level))
                for place, (payroll, cost, _, _) in enumerate(self.classes)
            ]
        return pd.DataFrame(rows, columns=["state", "class_code", "payroll", "rate"])

    def _reports(self):
        reports = VALUED + self.later - self.policy_years[0]
        for state in self.states:
            for year in range(self.policy_years[0], LAST + self.later + 1):
                costs = [share * state.cost(part, year) for part, share in enumerate((0.6, 0.4))]
                for number, (share, charged, until) in enumerate(self.carriers):
                    for report in range(1, until + self.later - year + 1):
                        known = [cost * state.known(part, report, reports) for part, cost in enumerate(costs)]
                        for place, (payroll, cost, group, error) in enumerate(self.classes):
                            units = payroll * share * self.growth ** (year - LAST) / 100
                            premium = self.present(state, cost, error) * charged * state.rate_level(year)
                            yield {
                                "carrier": f"Made-up carrier {number + 1}",
                                "state": state.code,
                                "policy_year": year,
                                "report": report,
                                "valued": f"{year + report}-12-31",
                                "class_code": 1001 + place,
                                "payroll": 100 * units,
                                "premium": units * premium,
                                "indemnity": units * cost * known[0],
                                "medical": units * cost * known[1],
                                "deaths": DEATHS[group] * self.limited,
                                "temporary_cases": round(units * cost / 20_000),
                            }

    def _experience(self):
        rows = pd.DataFrame(self._reports())
        keys = ["carrier", "state", "policy_year"]
        cards = rows[rows["policy_year"] <= LAST]
        deaths = cards["indemnity"] * cards["deaths"]
        cards = cards.assign(
            death_cases=np.ceil(deaths / (3 * LIMIT)).astype(int),
            death_losses=deaths.round(2),
            temporary_losses=cards["indemnity"] - deaths,
            medical_losses=cards["medical"],
        )
        tables = {"cards": cards.drop(columns=[*PARTS, "deaths", "report" if self.dated else "valued"])}
        if self.limited:
            latest = cards.drop_duplicates([*keys, "class_code"], keep="last")
            cases = latest.loc[latest.index.repeat(latest["death_cases"])].reset_index(drop=True)
            tables["cases"] = cases[[*keys, "report", "class_code"]].assign(
                accident=cases.index,
                accident_date=cases["policy_year"].astype(str) + "-12-01",
                kind="death",
                indemnity=np.floor(cases["death_losses"] / cases["death_cases"]),
            )
        call = rows.groupby([*keys, "valued"])[["premium", *PARTS]].sum()
        if self.call == "parts":
            tables["loss_ratios"] = call.rename(columns={part: f"incurred_{part}" for part in PARTS})
        elif self.call:
            tables["loss_ratios"] = call[["premium"]].assign(incurred_losses=call[list(PARTS)].sum(axis=1))
        return {name: table.reset_index(drop=name != "loss_ratios") for name, table in tables.items()}

    def _worksheets(self):
        inputs = {
            ("amendments", "changes"): [
                {"state": state.code, "effective": str(date), "death": one, "temporary": one, "medical": two}
                for state in self.states
                for date, one, two in state.laws
            ],
            ("development", "tails"): [
                {"state": state.code, "measure": "incurred_losses", "factor": state.tail}
                for state in self.states
                if state.ends
            ],
            ("projection", "rate_changes"): [
                {"state": state.code, "effective": str(date), "change": size}
                for state in self.states
                for date, size in state.rate_changes
            ],
        }
        return {
            f"worksheets/{name}.toml": tomli_w.dumps(
                {"tables": {table: [row | {"reason": "Made up"} for row in rows]}}
            ).encode()
            for (name, table), rows in inputs.items()
            if rows
        }

    def files(self):
        classes = list(enumerate(self.classes, 1001))
        tables = self._experience() | {
            "states": [{"state": state.code, "effective": state.effective} for state in self.states],
            "classifications": [{"code": code, "hazard_group": row[2]} for code, row in classes],
            "present_rates": [
                {"state": state.code, "class_code": code, "rate": self.present(state, cost, error)}
                for state in self.states
                for code, (_, cost, _, error) in classes
            ],
            "loadings": [{"item": "loss adjustment", "how": "multiplier", "value": 1.15}]
            if self.loss_costs
            else [
                {"item": "expense", "how": "share_of_rate", "value": 0.3},
                {"item": "catastrophe", "how": "constant", "value": 0.01},
            ],
        }
        if self.wages:
            tables["factors"] = [
                {"factor": "wage", "policy_year": year, "loss": "payroll", "value": 1.04 ** (LAST + 1 - year)}
                for year in self.policy_years
            ]
        head = {
            "slug": "test",
            "title": "A made-up world",
            "made_up": True,
            "preset": "current",
            "policy_years": list(self.policy_years),
            "basic_state": self.states[0].code,
            "pure_premium_places": 3,
            "rate_places": 3,
            "loss_costs": self.loss_costs,
            **({"case_limit": LIMIT} if self.limited else {}),
            "rate_period": {"effective": self.effective, "months": self.months},
            "credibility": {"method": "three_way", "standard": 1082},
            "swing": {"limit": 0.25},
            "differential": {"fewest_classes": 2},
            "divisions": [
                {"name": "indemnity", "kinds": ["death", "temporary"], "conversion": "differential"},
                {"name": "medical", "kinds": ["medical"], "conversion": "differential"},
            ],
        } | self.settings
        head = {key: value for key, value in head.items() if value is not None}
        files = {
            f"{name}.csv": pd.DataFrame(rows).round(3 if name in ("present_rates", "factors") else 2)
            for name, rows in tables.items()
        }
        files = {name: rows.to_csv(index=False).encode() for name, rows in files.items()}
        return files | self._worksheets() | {"revision.toml": tomli_w.dumps(head).encode()}


def drawn(seed):
    """A world, and the arguments of `apply_worksheets`: none, or the steps in any order."""
    draw = random.Random(seed)

    def date(first, last):
        return datetime.date(draw.randint(first, last), draw.randint(1, 12), 1)

    def around(centre, spread):
        return round(centre + draw.uniform(-spread, spread), 3)

    def maybe(chance=0.4):
        return draw.random() < chance

    def state(code):
        laws = {date(2020, 2027): (around(1.05, 0.15), around(1, 0.1)) for _ in range(draw.randint(0, 2))}
        return State(
            code,
            around(1, 0.3),
            (around(1, 0.04), around(1.02, 0.04)),
            tuple((when, *sizes) for when, sizes in laws.items()),
            (around(0.3, 0.15), around(0.15, 0.1)),
            around(1.08, 0.07) if maybe() else 1,
            date(2026, 2027) if maybe() else None,
            around(1, 0.2),
            ((date(2021, 2025), around(1, 0.12)),) if maybe() else (),
        )

    call = draw.choice(["", "totals", "parts"])
    carriers = [(0.6, around(1.2, 0.3), VALUED), (0.3, around(1.2, 0.3), VALUED)]
    carriers += [(0.099, 1.2, VALUED - maybe()), (0.001, 1.2, draw.randint(VALUED - 3, VALUED))]
    world = World(
        [state(code) for code in ("NY", "PA", "IL")[: draw.choice([1, 1, 2, 3])]],
        tuple(
            (round(4e9 * around(1, 0.3) / cost, -6), cost, draw.choice(list(DEATHS)), around(1, 0.08))
            for cost in (around(3, 2.5) for _ in range(5))
        ),
        years=draw.randint(3, 5),
        effective=date(2026, 2026),
        months=draw.choice([6, 12, 12, 24]),
        growth=around(1.03, 0.04),
        carriers=tuple(carriers),
        call=call,
        later=draw.randint(0, 1) * bool(call),
        dated=maybe(),
        wages=maybe(),
        limited=maybe(0.3),
        loss_costs=maybe(),
    )
    steps = ["development=development", "trend=annual"]
    steps += ["amendments=by_year"] * any(one.laws for one in world.states) + [
        "excess=excess"
    ] * world.limited
    draw.shuffle(steps)
    return world, draw.choice([[], [], [*steps, "statewide=selected"], [*steps, "projection=projection"]])
