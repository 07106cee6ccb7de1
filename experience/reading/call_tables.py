"""One table of a call becomes valuations: its kind of year, its premium's basis, and its dates."""

import calendar
import datetime
import re
from contextlib import suppress
from itertools import pairwise

import pandas as pd

from experience.ages import age_in_months, end_of_age
from experience.findings import Finding, Rule
from ratecouncil.formats import counted

from .call_titles import own_titles
from .call_words import BASES, terms
from .dates import date_order, parse_date
from .headings import words
from .layout import Layout
from .parsing import constant
from .schema import Column, Reading
from .title_fields import by_row
from .titles import DATE, MONTH

KINDS_OF_YEAR = {
    "accident": re.compile(r"(?i)\baccident[- _]?(year|yr)|\bc?ay(\b|\d)"),
    "policy": re.compile(r"(?i)\b(policy|underwriting)[- _]?(year|yr)|\bpy(\b|\d)"),
}
AS_OF = re.compile(
    rf"(?i)\b(?:as of|at|through|valued(?: on)?|evaluated(?: on)?|valuation(?: date)?)\W{{1,3}}({DATE})"
)
EACH_YEAR = re.compile(
    rf"(?i)\b(?:as of|at|each|valued|ending|ended)\W+(?:\d\d? )?"
    rf"(?:({MONTH})(?![a-z])|(\d\d?)/(?:3[01]|2[89])\b)"
)
MONTHS_IN = {r"\d ?m\b|\bmonths?\b|\bmos?\b|\bmths?\b": 1, r"\bq(uarter|tr)s?\b": 3}
LONGEST_AGE = 1200


def settle_years(columns: list[Column]) -> None:
    """“AY 2021” under a bare “Year” is an accident year."""
    for column in filter(_is_bare, columns):
        if column.sample and all(map(KINDS_OF_YEAR["accident"].match, column.sample)):
            column.field = "accident_year"


def _is_bare(column: Column) -> bool:
    return column.field == "policy_year" and not column.chosen and words(column.heading) == ("year",)


def as_valuations(reading: Reading, layout: Layout, rows: pd.DataFrame) -> pd.DataFrame:
    if reading.options.strict or rows.empty:
        return rows
    table = _Table(reading, layout, rows)
    table.settle_kind_of_year()
    table.settle_premium()
    years = table.rows["policy_year"].fillna(table.rows["accident_year"])
    if years.isna().any():
        table.flag(years.isna(), Rule.BAD_VALUE, reading.schema.year, "The year is blank.")
        return table.rows
    as_of = table.as_of()
    derived = "valued" not in layout.fields and bool(table.rows["development"].fillna("").any())
    if derived:
        table.date_the_ages(years)
    if table.rows["valued"].notna().all():
        table.drop_padding(years)
        table.drop_projections(as_of, derived=derived)
    elif not reading.refused:
        table.flag(table.rows["valued"].isna(), Rule.BAD_VALUE, "valued", "The valuation is blank.")
    return table.rows


class _Table:
    def __init__(self, reading: Reading, layout: Layout, rows: pd.DataFrame) -> None:
        lacking = (one for one in reading.schema.fields if one.name not in rows)
        self.rows = rows.assign(**{one.name: constant(reading, one, rows.index) for one in lacking})
        self.reading, self.layout = reading, layout
        self.spread = [column for column in layout.columns if column.across and column.read]

    def say(self, rule: Rule, message: str) -> None:
        self.reading.say(Finding(rule, message, self.layout.sheet.name, self.layout.row))

    def flag(self, which: pd.Series, rule: Rule, name: str, message: str) -> None:
        if which.any():
            self.reading.flag_together(self.rows[which].drop_duplicates("row"), rule, name, message)

    def _titled(self, found: pd.Series | None) -> pd.Series:
        """By the sheet's rows, each of which may have given several."""
        return pd.Series("", self.rows.index, "str") if found is None else self.rows["row"].map(found)

    def settle_kind_of_year(self) -> None:
        rows, layout = self.rows, self.layout
        column = layout.column("policy_year")
        across = [one.heading for one in self.spread if one.along == "policy_year"]
        bare = bool(across or "policy_year" in layout.drawn or (column and _is_bare(column)))
        nearer = _kinds(" ".join(column.sample if column and bare else across))
        titled = self._titled(None if nearer else by_row(layout, _kinds))
        if len(everywhere := nearer or _kinds(layout.sheet.name)) == 1:
            titled = titled.mask(titled == "", min(everywhere))
        elif nearer:
            self.say(
                Rule.AMBIGUOUS, "Policy years and accident years are mixed. Give each a table of its own."
            )
        told = rows["year_basis"]
        if bare:
            if ((told == "") & (titled == "")).any():
                message = (
                    "Nothing says whether the years are policy years or accident years, so they are read"
                )
                self.say(Rule.DOUBTFUL, f"{message} as policy years. Say which (--set year_basis=accident).")
            moved = (told.mask(told == "", titled) == "accident") & rows["accident_year"].isna()
            rows["accident_year"] = rows["accident_year"].mask(moved, rows["policy_year"])
            rows["policy_year"] = rows["policy_year"].mask(moved)
            if moved.any():
                self.say(Rule.READ_AS, "The years are read as accident years.")
        read = rows["accident_year"].notna().map({True: "accident", False: "policy"})
        for said, rule, who in (
            (told, Rule.AGAINST_FORM, "The form"),
            (titled, Rule.AGAINST_TITLE, "A title"),
        ):
            if (against := (said != "") & (said != read)).any():
                first = against.idxmax()
                self.say(
                    rule, f"{who} says {said[first]} years, but the rows are read as {read[first]} years."
                )
        written = next((one for one in layout.columns if one.read and "written" in terms(one.heading)), None)
        if written and (read == "accident").any() and "unearned_premium" not in layout.fields:
            self.say(Rule.DOUBTFUL, f"An accident year needs earned premium, and {written.place} is written.")

    def settle_premium(self) -> None:
        rows = self.rows
        for basis, name in BASES.items():
            told = (rows["premium_basis"] == basis) & rows["premium"].notna()
            message = f"Premium of no stated basis is said to be {basis} premium, which the file also has."
            self.flag(told & rows[name].notna(), Rule.AGAINST_FORM, "premium", message)
            rows[name], rows["premium"] = rows[name].mask(told, rows["premium"]), rows["premium"].mask(told)

    def _dates_in(self, title: str) -> set[str]:
        found = set()
        for text in AS_OF.findall(title):
            with suppress(ValueError):
                found.add(str(parse_date(text, self.reading.options.date_order or date_order(text))))
        return found

    def as_of(self) -> pd.Series:
        """For each row, the date at which a title says that the table was drawn up."""
        dates = self._titled(by_row(self.layout, self._dates_in))
        own = set().union(*map(self._dates_in, own_titles(self.layout)))
        return pd.to_datetime(dates.mask(dates == "", own.pop() if len(own) == 1 else None))

    def date_the_ages(self, years: pd.Series) -> None:
        texts = self.rows["development"]
        numbers = pd.to_numeric(texts.str.extract(r"^[^\d-]*([0-9]{1,4})(?:\.0+)?\D*$")[0])
        if numbers.isna().any():
            message = f"“{texts[numbers.isna()].iloc[0]}” is not an age in months or years, or a year."
            return self.flag(numbers.isna(), Rule.BAD_VALUE, "development", message)
        if numbers.min() >= 1800:
            ages = (numbers - years) * 12 + (month := self._month_of_valuation())
            self.say(
                Rule.READ_AS, f"Each year is read as a valuation at the end of {calendar.month_name[month]}."
            )
        elif (months := self._months_in_a_step(sorted(set(numbers.astype(int))))) is not None:
            # Lags may be counted from 0.
            ages = (numbers + (months > 1 and numbers.min() == 0)) * months
            first = f"“{texts[ages.idxmin()]}” is {ages.min():.0f} months"
            self.say(Rule.READ_AS, f"Ages count from the start of the year, so that {first}.")
        else:
            message = "The ages may be in months, quarters or years. Say which in a heading: “12 months”."
            return self.say(Rule.AMBIGUOUS, message)
        if (far := ages.abs() > LONGEST_AGE).any():
            return self.flag(
                far, Rule.BAD_VALUE, "development", f"“{texts[far].iloc[0]}” is too great an age."
            )
        pairs = list(zip(years.tolist(), ages.astype("int64").tolist(), strict=True))
        dates = {pair: end_of_age(*pair) for pair in set(pairs)}
        self.rows["valued"] = pd.Series([dates[pair] for pair in pairs], self.rows.index, "object")
        return None

    def _month_of_valuation(self) -> int:
        for title in [*own_titles(self.layout), *(text for _, text in self.layout.titles)]:
            for date in map(datetime.date.fromisoformat, self._dates_in(title)):
                # Any other day is when the file was made.
                if (date + datetime.timedelta(1)).day == 1:
                    return date.month
            if not AS_OF.search(title) and (said := EACH_YEAR.search(title)):
                with suppress(ValueError):
                    return parse_date(
                        f"{said[1][:3]} 1 2000" if said[1] else f"{said[2]}/1/2000", "mdy"
                    ).month
        return 12

    def _months_in_a_step(self, ages: list[int]) -> int | None:
        column = self.layout.column("development")
        own = [column.heading, *column.sample] if column else [one.heading for one in self.spread]
        titles = [
            re.sub(r"(?i)\d+ months|(\w+ quarter|quarter \w+) \d+", "", t) for t in own_titles(self.layout)
        ]
        for texts in (own, titles):
            for pattern, months in MONTHS_IN.items():
                if re.search(f"(?i){pattern}", " ".join(texts).replace("_", " ")):
                    return months
        steps = {later - earlier for earlier, later in pairwise(ages)}
        if ages[-1] >= 12 and all(step % 3 == 0 for step in steps) and (steps or ages[0] % 3 == 0):
            return 1
        yearly = re.search(r"(?i)year|\byr", " ".join(own))
        return 12 if ages[0] <= 1 or yearly or (1 in steps and ages[0] < 6) else None

    def drop_padding(self, years: pd.Series) -> None:
        """A triangle is squared off with dashes or zeros, where there has been no valuation."""
        if not self.spread:
            return
        rows, dates = self.rows, pd.to_datetime(self.rows["valued"])
        empty = ~rows[sorted({column.field for column in self.spread})].fillna(0).any(axis=1)
        padding = empty & ((dates > dates[~empty].max()) | (age_in_months(years, rows["valued"]) <= 0))
        if padding.any():
            cells = counted(int(padding.sum()), "cell")
            self.say(Rule.READ_AS, f"Dashes and zeros outside the triangle are no valuations: {cells}.")
            self.rows = rows[~padding]

    def drop_projections(self, as_of: pd.Series, *, derived: bool) -> None:
        """`derived` dates were worked out from ages, and are wrong if the title's is not among them."""
        rows, as_of = self.rows, as_of[self.rows.index]
        gap = (pd.to_datetime(rows["valued"]) - as_of).dt.days
        later, met = gap > 1, (gap.abs() <= 1).any()
        if later.any():
            date = as_of[later].iloc[0].date()
            said = f"The title says that the figures are valued as of {date}, and"
            said += f" {counted(int(later.sum()), 'valuation')} would be later"
            if met:
                self.flag(later, Rule.NOT_READ, "", f"{said}. They are taken for projections, and left out.")
                self.rows = rows[~later]
            else:
                self.flag(later, Rule.INCONSISTENT, "", f"{said}, with none at that date. Give their dates.")
        elif derived and not met and as_of.dt.is_month_end.any():
            message = (
                f"The title says that the figures are valued as of {as_of.max().date()}, but the latest is"
            )
            self.say(Rule.AGAINST_TITLE, f"{message} read as {rows['valued'].max()}.")


def _kinds(text: str) -> set[str]:
    return {kind for kind, pattern in KINDS_OF_YEAR.items() if pattern.search(text)}
