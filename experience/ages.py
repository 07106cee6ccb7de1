"""How old a report is: months from the start of its policy year."""

import datetime

import pandas as pd


def age_in_months(policy_year: pd.Series, valued: pd.Series) -> pd.Series:
    """Blank where there is no date. A valuation on 1 January is that of 31 December."""
    dates = pd.to_datetime(valued).dt
    return (dates.year - policy_year) * 12 + dates.month - (dates.day < 15)


def end_of_age(year: int, age: int) -> datetime.date:
    return datetime.date(year + age // 12, age % 12 + 1, 1) - datetime.timedelta(1)
