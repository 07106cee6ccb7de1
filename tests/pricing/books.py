"""Made-up books of single claims, with a real book's noise and a known true cost; and a plain yardstick."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import tomli_w

from revisions.ratemaking.presets import PRESETS

VALUED, PRICED, ADJUSTMENT, LISTED = 2024, 2026, 1.18, 100_000
KINDS = np.array(["death", "permanent_total", "permanent_partial", "temporary", "medical"])
# Claims of each kind to one lost-time claim, and their mean indemnity and medical.
SHARE = np.array([0.003, 0.002, 0.345, 0.65, 3])
COST = np.array([[450e3, 60e3], [700e3, 1400e3], [45e3, 45e3], [9e3, 11e3], [0, 1200]])
KEYS = ["carrier", "state", "policy_year", "report", "class_code"]


@dataclass
class Book:
    seed: int
    # Lost-time claims a year.
    claims: int = 3000
    classes: int = 12
    years: int = 5
    # Of the logarithm of each kind's cost.
    spread: tuple = (0.9, 1.0, 1.35, 1.3, 1.0)
    # The share of indemnity and of medical that a first report lacks, and what each later one leaves of that.
    unknown: tuple = (0.38, 0.18)
    decay: float = 0.45
    # A year's rise in wages, which payroll and the cost of a claim both follow.
    wages: float = 1
    # How far a year's employment strays from its usual growth.
    cycle: float = 0

    def __post_init__(self):
        draw = np.random.default_rng(self.seed)
        frequency, payroll = (
            0.35e-6 * draw.lognormal(0, 0.7, self.classes),
            draw.lognormal(0, 1, self.classes),
        )
        payroll *= self.claims / (payroll @ frequency)
        cost = 100 * frequency * (SHARE @ COST.sum(axis=1)) * ADJUSTMENT
        fewer, dearer = 1 + draw.normal(-0.03, 0.015), 1 + draw.normal(0, 0.015)
        self.truth = pd.DataFrame(
            {
                "state": "NC",
                "class_code": [str(1001 + place) for place in range(self.classes)],
                "payroll": payroll.round(),
                "present": (cost * draw.lognormal(0, 0.18, self.classes)).round(3),
                "rate": cost * (fewer * dearer) ** (PRICED - VALUED + 1),
            }
        )
        cards, cases = [], []
        for year in range(VALUED - self.years, VALUED):
            since = year - VALUED + 1
            employed = 1.02**since * (draw.lognormal(0, self.cycle) if self.cycle else 1)
            for carrier, share in enumerate((0.5, 0.3, 0.2)):
                exposure = payroll * share * employed
                counts = draw.poisson(np.outer(exposure * frequency * fewer**since, SHARE))
                keys = {"carrier": f"Made-up carrier {carrier + 1}", "state": "NC", "policy_year": year}
                for report, claims in self._reports(draw, counts, year, (dearer * self.wages) ** since):
                    cards.append(
                        self._cards(claims, exposure * self.wages**since).assign(**keys, report=report)
                    )
                    large = claims[claims["indemnity"] + claims["medical"] > LISTED]
                    cases.append(large.assign(**keys, report=report, accident_date=f"{year}-12-15"))
        self.cards, self.cases = pd.concat(cards, ignore_index=True), pd.concat(cases, ignore_index=True)

    def _reports(self, draw, counts, year, level):
        where, kind = (np.repeat(each.ravel(), counts.ravel()) for each in np.indices(counts.shape))
        spread, lost_time = np.array(self.spread)[kind], kind < 4
        whole = COST[kind] * (level * draw.lognormal(-(spread**2) / 2, spread))[:, None]
        late, guess = draw.random(len(kind)) < 0.05, draw.normal(size=len(kind))
        for report in range(1, VALUED - year + 1):
            left = self.decay ** (report - 1) * lost_time
            doubt = 0.5 * left**0.5
            valued = (
                whole * (1 - np.outer(left, self.unknown)) * np.exp(doubt * guess - doubt**2 / 2)[:, None]
            )
            claims = pd.DataFrame(valued.round(), columns=["indemnity", "medical"]).assign(
                accident=np.arange(len(kind)),
                class_code=self.truth["class_code"].to_numpy()[where],
                kind=KINDS[kind],
            )
            yield report, claims[~late | (report > 1)]

    def _cards(self, claims, payroll):
        codes = self.truth["class_code"]
        sums = claims[claims["kind"] != "medical"].groupby(["class_code", "kind"])["indemnity"]
        tables = [
            each.unstack().reindex(index=codes, columns=KINDS[:4]).add_suffix(name)
            for name, each in (("_cases", sums.size()), ("_losses", sums.sum()))
        ]
        medical = claims.groupby("class_code")["medical"].sum()
        return (
            pd.concat(tables, axis=1)
            .assign(medical_losses=medical, payroll=payroll.round())
            .fillna(0)
            .reset_index()
        )

    def files(self, **others):
        tables = {
            "cards": self.cards,
            "cases": self.cases,
            "states": pd.DataFrame({"state": ["NC"]}),
            "classifications": pd.DataFrame({"code": self.truth["class_code"]}),
            "loadings": pd.DataFrame({"item": ["loss adjustment"], "how": "multiplier", "value": ADJUSTMENT}),
            "present_rates": self.truth[["state", "class_code"]].assign(rate=self.truth["present"]),
        } | others
        head = PRESETS["current"].settings | {
            "slug": "test",
            "title": "A made-up book",
            "made_up": True,
            "preset": "current",
            "loss_costs": True,
            "basic_state": "NC",
            "policy_years": sorted(set(tables["cards"]["policy_year"])),
            "rate_period": {"effective": datetime.date(PRICED, 1, 1)},
        }
        files = {
            f"{name}.csv": rows.to_csv(index=False, float_format="%.12g").encode()
            for name, rows in tables.items()
        }
        return files | {"revision.toml": tomli_w.dumps(head).encode()}

    def files_with_call(self, *, history=True, every_report=True):
        """The call has every year, at bureau rates that change each January. Five years' cards lag by one."""
        years = np.arange(VALUED - self.years, VALUED)
        changes = pd.Series(np.random.default_rng(self.seed).normal(-0.02, 0.015, len(years)).round(3), years)
        level = (1 + changes).cumprod() / (1 + changes).prod()
        cards, keys = self.cards, ["carrier", "state", "policy_year"]
        rate = cards["class_code"].map(self.truth.set_index("class_code")["present"])
        call = pd.DataFrame(
            {
                "bureau_premium": cards["payroll"] * rate / 100 * cards["policy_year"].map(level),
                "incurred_losses": cards.filter(like="_losses").sum(axis=1),
                "lost_time_claims": cards.filter(like="_cases").sum(axis=1),
            }
        )
        valued = ((cards["policy_year"] + cards["report"]).astype(str) + "-12-31").rename("valued")
        tables = {
            "loss_ratios": call.groupby([*(cards[key] for key in keys), valued]).sum().round().reset_index()
        }
        for name, rows in (("cards", cards), ("cases", self.cases)):
            later = VALUED - 1 - rows["policy_year"] - rows["report"]
            tables[name] = rows[(rows["policy_year"] >= VALUED - 6) & later.between(0, 9 * every_report)]
        if history:
            dates = [f"{year}-01-01" for year in years]
            tables["rate_changes"] = pd.DataFrame({"state": "NC", "effective": dates, "change": changes})
        return self.files(**tables)

    @property
    def true_change(self):
        return (self.truth["payroll"] @ self.truth["rate"]) / (
            self.truth["payroll"] @ self.truth["present"]
        ) - 1

    def yardstick(self):
        """The change by plain means: chain ladder, a fixed limit, and slopes shrunk by their scatter."""
        over = (
            (self.cases["indemnity"] + self.cases["medical"] - LISTED)
            .groupby([self.cases[key] for key in KEYS])
            .sum()
        )
        cards = self.cards.join(over.rename("over"), on=KEYS).fillna({"over": 0})
        whole = cards.filter(like="_losses").sum(axis=1)
        rate = cards["class_code"].map(self.truth.set_index("class_code")["present"])
        sums = (
            pd.DataFrame(
                {
                    "whole": whole,
                    "limited": whole - cards["over"],
                    "claims": cards.filter(like="_cases").sum(axis=1),
                    "premium": cards["payroll"] * rate / 100,
                }
            )
            .groupby([cards["policy_year"], cards["report"]])
            .sum()
        )
        years = sums.apply(lambda column: _ultimate(column.unstack()))
        frequency, ratio = years["claims"] / years["premium"], years["limited"] / years["premium"]
        slope = _shrunk_slope(frequency, 0.05) + _shrunk_slope(ratio / frequency, 0.02)
        level = (ratio * np.exp(slope * (PRICED - years.index))).mean()
        return level * years["whole"].sum() / years["limited"].sum() * ADJUSTMENT - 1


def _ultimate(triangle):
    later = triangle.shift(-1, axis=1).iloc[:, :-1]
    growth = np.log(later.sum() / triangle.iloc[:, :-1].where(later.notna()).sum()).to_numpy()
    decay = np.clip(growth[2:].sum() / growth[1:-1].sum(), 0, 0.8) if growth[1:-1].sum() > 0 else 0
    to_come = np.append(np.cumsum(growth[::-1])[::-1], 0) + max(growth[-1], 0) * decay / (1 - decay)
    return triangle.ffill(axis=1).iloc[:, -1] * np.exp(to_come[triangle.count(axis=1) - 1])


def _shrunk_slope(values, prior):
    years, logs = values.index.to_numpy(float) - np.mean(values.index), np.log(values.to_numpy())
    slope = years @ logs / (years @ years)
    doubt = ((logs - logs.mean() - slope * years) ** 2).sum() / (len(years) - 2) / (years @ years)
    return slope * prior**2 / (prior**2 + doubt)
