"""Cards that lie far from what they can be compared with. docs/audit-rules.md gives the tests in words.

A card gets one finding, for its likeliest cause. A report that is off as a whole gets one.
Findings go back to the carrier, so they say which way a figure lies and never the others' own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from experience.findings import Rule
from experience.kinds import KINDS, LOSSES, SERIOUS_KINDS
from experience.reading.schema import FEW, Reading
from ratecouncil.formats import counted, figure

from . import spread
from .pool import DOLLAR, Pool, money
from .spread import Array

WAYS = {True: "above", False: "below"}
HUNDREDFOLD, LIKELY_RATES, LEAST_PREMIUM = (30, 300), (0.005, 100), 500 * DOLLAR
PREMIUM_RATIO, LEAST_PREMIUM_GAP = 2, 2500 * DOLLAR
COST_RATIO, LEAST_OTHER_CASES = 4, 10
PURE_PREMIUM_RATIO, LEAST_LOSSES = 3, 25_000 * DOLLAR
YEAR_RATIO, LEAST_PAYROLL = 2, 500_000 * DOLLAR
REPORT_PAYROLL_RATIO, REPORT_LOSS_RATIO, LEAST_MOVE = 1.2, 1.5, 10_000 * DOLLAR
# Where no file counts its cases.
TYPICAL_CASE = 20_000 * DOLLAR
FEWEST_FOR_A_REPORT = 4
# Two reports share most of their cases, so they differ by about this much of the usual variance.
DEVELOPING = 0.25
# One death may be many times a small card's usual losses, so serious cases are left out.
ORDINARY = [f"{kind}_losses" for kind in KINDS if kind not in SERIOUS_KINDS]


def beyond(one: Array, other: Array, ratio: float) -> Array:
    return (one > other * ratio) | (one * ratio < other)


def _hundredfold(one: Array, other: Array) -> Array:
    return (one > 0) & (other > 0) & beyond(one, other, HUNDREDFOLD[0]) & ~beyond(one, other, HUNDREDFOLD[1])


class Outliers:
    def __init__(self, reading: Reading, pool: Pool) -> None:
        self.reading, self.pool = reading, pool
        self.payroll, self.premium, self.losses = (
            pool[name].astype("float64") for name in ("payroll", "premium", "losses")
        )
        # Cards that have their finding, and so stand behind no other card's.
        self.told = ((self.payroll == 0) & (self.losses > 0)) | (self.payroll < 0) | (self.premium < 0)
        self.kinds = [kind for kind in KINDS if pool.reported([f"{kind}_cases"])]
        self.ordinary = pool.total(ORDINARY)
        # What a dollar of payroll is worth in losses.
        usual = self.losses.sum() / max(self.payroll.sum(), 1)
        self.worth = np.where(np.isnan(pool.rate), usual if usual > 0 else 0.01, 0.6 * pool.rate)

    def check(self) -> None:
        with np.errstate(all="ignore"):
            self._against_itself()
            self._since_last_year(settled=True)
            # A large negative amount has its own warning, and explains the losses. A small one does not.
            negative = sum(self.pool[name].clip(max=0) for name in self.pool.reported(LOSSES))
            self.told |= negative < -np.abs(self.losses) / 10
            if self.pool.carrier.any():
                # The commonest kind first, since it best shows a report that is off as a whole.
                for kind in sorted(self.kinds, key=lambda kind: -(self.pool[f"{kind}_cases"] > 0).sum()):
                    self._cost_per_case(kind)
                self._pure_premium()
            self._since_last_year(settled=False)
            self._losses_since_the_last_report()

    def _tell(
        self,
        rule: Rule,
        name: str,
        odd: Array,
        stake: Array,
        message: Callable[[Any], str],
        off: Callable[[], tuple[Array, Array]],
        **figures: Array,
    ) -> None:
        """`off` gives the cards that lean the same way at any volume, and all that could be judged."""
        pool, odd = self.pool, odd & ~self.told
        if not (odd & pool.own).any():
            self.told |= odd
            return
        alike, judged = off()
        leaning, size, far = (np.bincount(pool.report, each) for each in (alike & judged, judged, odd))
        many = ((leaning > size / 2) & (far >= FEWEST_FOR_A_REPORT)) | ((far > size / 5) & (far > FEW))
        whole = many[pool.report] & (alike | odd)
        whole &= ~self.told

        def rows(which: Array) -> pd.DataFrame:
            which = np.flatnonzero(which & pool.own)
            more = {key: values[which] for key, values in figures.items()} | {
                "stake": np.abs(stake[which]) / DOLLAR
            }
            return pool.rows.iloc[which].assign(**more).sort_values("stake", ascending=False, kind="stable")

        for _, own in rows(whole).groupby("carrier", observed=True):
            said = f"{counted(len(own), 'card')} are off alike, so look for one cause. {message(own.iloc[0])}"
            self.reading.flag_together(own, rule, name, said)
        self.reading.flag(rows(odd & ~whole), rule, name, message)
        self.told |= odd | (np.bincount(pool.report, whole) > 0)[pool.report]

    def _against_itself(self) -> None:
        pool, payroll, premium = self.pool, self.payroll, self.premium
        manual, implied = payroll * pool.rate, np.where(pool.per_unit, np.nan, 100 * premium / payroll)
        before = pool.before("payroll")
        priced = (premium >= LEAST_PREMIUM) & (payroll > 0)
        absurd = priced & np.isnan(pool.rate) & ((implied < LIKELY_RATES[0]) | (implied > LIKELY_RATES[1]))
        # A minimum premium is far above a tiny payroll's, and no slip.
        gap = np.abs(premium - manual) >= LEAST_PREMIUM_GAP
        self._hundred_times("its premium at the present rate", priced & gap, premium / pool.rate)
        self._hundred_times(
            "its premium", absurd, np.where(absurd, payroll * np.where(implied > 1, 100, 0.01), payroll)
        )
        self._hundred_times("the last report", np.abs(payroll - before) >= LEAST_MOVE, before)
        self._tell(
            Rule.PREMIUM,
            "premium",
            gap & spread.of_ratio(np.where(premium == 0, np.nan, premium), manual, PREMIUM_RATIO),
            premium - manual,
            lambda row: (
                f"Class {row['class_code']}: premium is {money(row['premium'])}, but payroll at "
                f"the present rate gives {money(row['manual'])}."
            ),
            lambda: (beyond(premium, manual, PREMIUM_RATIO), (premium > 0) & (manual > 0)),
            manual=manual,
        )
        self._swing(Rule.SWING_REPORT, before, REPORT_PAYROLL_RATIO, LEAST_MOVE, "in the last report")

    def _since_last_year(self, *, settled: bool) -> None:
        """Of a file's first two years, either may be the wrong one. Those wait for the other tests."""
        pool, payroll = self.pool, self.payroll
        last_year = pool.last_year(payroll)
        in_doubt = (pool.last_year(pool.own) == 1) & np.isnan(pool.last_year(last_year))
        # A wrong year swings twice, on the way in and on the way out. Only the first is told.
        swung = beyond(payroll, last_year, YEAR_RATIO)
        back = (pool.last_year(swung) == 1) & ~beyond(payroll, pool.last_year(last_year), YEAR_RATIO)
        last_year = np.where(back | (pool.last_year(self.told) == 1), np.nan, last_year)
        self._hundred_times("the year before", np.abs(payroll - last_year) >= LEAST_PAYROLL, last_year)
        last_year = np.where(in_doubt == settled, np.nan, last_year)
        self._swing(Rule.SWING_YEAR, last_year, YEAR_RATIO, LEAST_PAYROLL, "the year before")

    def _hundred_times(self, sign: str, material: Array, meant: Array) -> None:
        off = _hundredfold(self.payroll, meant)
        self._tell(
            Rule.HUNDRED_TIMES,
            "payroll",
            material & off,
            (self.payroll - meant) * self.worth,
            lambda row: (
                f"Class {row['class_code']}: payroll of {money(row['payroll'])} looks"
                f" {'about' if sign != 'its premium' else 'at least'} 100 times off, to judge by {sign}. Is"
                " one figure in other units, or in the wrong column?"
            ),
            lambda: (beyond(self.payroll, meant, HUNDREDFOLD[0]), meant > 0),
        )

    def _swing(self, rule: Rule, then: Array, ratio: float, least: int, when: str) -> None:
        now = self.payroll
        self._tell(
            rule,
            "payroll",
            spread.of_ratio(now, then, ratio) & (np.abs(now - then) >= least),
            (now - then) * self.worth,
            lambda row: (
                f"Class {row['class_code']}: payroll of {money(row['payroll'])}, against {money(row['then'])}"
                f" {when}."
            ),
            lambda: (beyond(now, then, ratio), then > 0),
            then=then,
        )

    def _cost_per_case(self, kind: str) -> None:
        pool = self.pool
        all_cases, all_losses = pool[f"{kind}_cases"], pool[f"{kind}_losses"]
        at = np.flatnonzero((all_cases > 0) & (all_losses > 0))
        if not len(at):
            return
        cases, losses, sound = all_cases[at], all_losses[at], (pool.counts & ~self.told)[at]
        others = spread.Others(pool.state[at], pool.carrier[at])
        for _ in range(2):
            own = [others.own(values * sound) for values in (cases, losses)]
            here, anywhere = (list(map(sums, own)) for sums in (others.in_the_cell, others.anywhere))
            number, amount = (
                each[others.pair] for each in np.where(here[0] >= LEAST_OTHER_CASES, here, anywhere)
            )
            usual = np.where(number >= LEAST_OTHER_CASES, cases * amount / number, np.nan)
            odd = spread.far(spread.of_cost(losses / usual, cases, number)) & beyond(
                losses, usual, COST_RATIO
            )
            # One cheap case is common; only several together are a sign of a slip.
            odd &= (np.abs(losses - usual) >= LEAST_MOVE) & ((losses > usual) | (cases >= 3))
            # One card far too high makes the others look low, so they are judged again without it.
            if not (high := odd & sound & (losses > usual)).any():
                break
            sound = sound & ~high
        found, expected = np.zeros(len(all_cases), bool), np.full(len(all_cases), np.nan)
        found[at], expected[at] = odd, usual
        self._tell(
            Rule.COST_PER_CASE,
            f"{kind}_losses",
            found,
            all_losses - expected,
            lambda row: (
                f"Class {row['class_code']}: {money(row['cost'])} a case, on"
                f" {counted(int(row['cases']), 'case')} of {KINDS[kind].lower()}, is far {WAYS[row['above']]}"
                " the other carriers'."
            ),
            lambda: (beyond(all_losses, expected, COST_RATIO), expected > 0),
            cost=np.round(all_losses / all_cases / DOLLAR) * DOLLAR,
            cases=all_cases,
            above=all_losses > expected,
        )

    def _typical_case(self) -> float:
        """The cost of the case that the average dollar belongs to, with its share of the medical."""
        pool, sound = self.pool, ~self.told
        weighted = whole = 0.0
        for kind in (one for one in self.kinds if one not in (*SERIOUS_KINDS, "medical")):
            cases, losses = pool[f"{kind}_cases"], pool[f"{kind}_losses"]
            if (known := sound & (cases > 0) & (losses > 0)).any():
                amount = float(losses[known].sum())
                weighted, whole = weighted + amount * amount / cases[known].sum(), whole + amount
        return float(weighted / whole * max(self.ordinary[sound].sum() / whole, 1)) if whole else TYPICAL_CASE

    def _pure_premium(self) -> None:
        pool, payroll = self.pool, self.payroll
        losses, typical = self.ordinary, self._typical_case()
        counts = [pool[f"{kind}_cases"] for kind in self.kinds if kind != "medical"]
        cases, has_counts = np.zeros(len(payroll)), np.zeros(len(payroll), bool)
        for one in counts:
            known = ~np.isnan(one)
            cases, has_counts = cases + np.where(known, one, 0), has_counts | known
        sound = pool.counts & ~self.told & (payroll > 0)
        others = spread.Others(pool.cell, pool.carrier)
        for _ in range(3):
            theirs, amount = (others(values * sound) for values in (payroll, losses))
            expected = np.where((theirs >= DOLLAR) & (payroll > 0), payroll * amount.clip(0) / theirs, np.nan)
            odd = spread.far(spread.of_losses(losses, expected, typical, payroll / theirs))
            # The number of cases scatters far less than their cost, and so tells sooner.
            base, number = (others(values * (sound & has_counts)) for values in (payroll, cases))
            usual = np.where(has_counts & (base >= DOLLAR), payroll * number.clip(0) / base, np.nan)
            odd |= spread.far(spread.of_cases(cases, usual, payroll / base)) & (
                (cases > usual) == (losses > expected)
            )
            odd &= beyond(losses, expected, PURE_PREMIUM_RATIO) & (np.abs(losses - expected) >= LEAST_LOSSES)
            if not (culprits := self._culprits(odd & sound, sound, losses)).any():
                break
            sound = sound & ~culprits
        self._tell(
            Rule.PURE_PREMIUM,
            "payroll",
            odd,
            losses - expected,
            lambda row: (
                f"Class {row['class_code']}: a pure premium of"
                f" {figure(100 * row['ordinary'] / row['payroll'], 2)}, without serious cases, is far"
                f" {WAYS[row['above']]} the other carriers' for a card of its size."
            ),
            lambda: (beyond(losses, expected, PURE_PREMIUM_RATIO), np.fmax(losses, expected) > 5 * typical),
            ordinary=losses,
            above=losses > expected,
        )

    def _culprits(self, odd: Array, sound: Array, losses: Array) -> Array:
        """One wrong card makes its class's others look wrong. It is the one farthest from their middle."""
        cell, found = self.pool.cell, np.zeros(len(odd), bool)
        at = np.flatnonzero(np.isin(cell, cell[odd]) & sound)
        cards = pd.DataFrame(
            {"cell": cell[at], "level": np.log((losses[at].clip(0) + DOLLAR) / self.payroll[at])}, at
        )
        middle = cards["level"].where(losses[at] > 0).groupby(cards["cell"]).transform("median")
        # Of two equally far, it is the file's own, and else the higher.
        ties = 1e-6 * (2 * self.pool.own[at] + (cards["level"] > middle))
        away = ((cards["level"] - middle).abs().fillna(0) + ties)[odd[at]]
        found[away.groupby(cards["cell"]).idxmax().to_numpy("int64")] = True
        return found

    def _losses_since_the_last_report(self) -> None:
        """Serious cases come and go between reports, and are left out."""
        if not len(self.pool.replaced):
            return
        now, then = self.ordinary, self.pool.before(*ORDINARY)
        odd = spread.far(spread.of_losses(now, then, self._typical_case() * DEVELOPING, 0))
        self._tell(
            Rule.SWING_REPORT,
            "losses",
            odd & beyond(now, then, REPORT_LOSS_RATIO) & (np.abs(now - then) >= LEAST_MOVE),
            now - then,
            lambda row: (
                f"Class {row['class_code']}: losses of {money(row['now'])}, without serious cases, against"
                f" {money(row['then'])} in the last report."
            ),
            lambda: (beyond(now, then, REPORT_LOSS_RATIO), then > 0),
            now=now,
            then=then,
        )
