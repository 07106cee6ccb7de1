"""Dates as people type them."""

import datetime
import re

from dateutil import parser
from dateutil.relativedelta import relativedelta

IN_FIGURES = re.compile(r"(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d{2})(?:[ T].*)?")
ORDERS = {"mdy": "Month first: 12/31/2022", "dmy": "Day first: 31/12/2022"}
SERIAL_ZERO = datetime.date(1899, 12, 30)
# A spreadsheet's number for the last day of 2059.
LAST_SERIAL = 58_440
RUN_TOGETHER = "may be a month, a day and a year run together: write the date as 2022-06-30"
UNDECIDED = "?"


def date_order(text: str) -> str:
    """The order that this date proves; UNDECIDED for one like 01/02/2024; else blank."""
    figures = IN_FIGURES.fullmatch(text)
    if not figures or int(figures[1]) == int(figures[2]):
        return ""
    return "dmy" if int(figures[1]) > 12 else "mdy" if int(figures[2]) > 12 else UNDECIDED


def first_of_month(text: str) -> str:
    """The order in which a date like 4/1/2024 is the first of a month; UNDECIDED if it is in neither."""
    figures = IN_FIGURES.fullmatch(text)
    if not figures or int(figures[1]) == int(figures[2]) == 1:
        return ""
    return "mdy" if int(figures[2]) == 1 else "dmy" if int(figures[1]) == 1 else UNDECIDED


def refuse_run_together(text: str) -> None:
    """Of a date that falls at the turn of a month: 33122 is 3/31/22 sooner than a spreadsheet's 9/6/1990."""
    turn = re.fullmatch(r"[1-9]01\d\d|(?:[13578]31|[469]30|22[89])\d\d", text)
    if turn and (SERIAL_ZERO + datetime.timedelta(int(text) + 1)).day > 2:
        raise ValueError(RUN_TOGETHER)


def parse_date(text: str, order: str) -> datetime.date:
    if re.fullmatch(r"\d{6}", text):
        raise ValueError("is not a whole date: write it as 2022-06-30")
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        if float(text) > LAST_SERIAL:
            raise ValueError(RUN_TOGETHER)
        return SERIAL_ZERO + datetime.timedelta(int(float(text)))
    try:
        if figures := IN_FIGURES.fullmatch(text):
            month, day = (figures[2], figures[1]) if order == "dmy" else (figures[1], figures[2])
            year = "%Y" if len(figures[3]) == 4 else "%y"
            return datetime.datetime.strptime(f"{month} {day} {figures[3]}", f"%m %d {year}").date()
        if figures := re.fullmatch(r"(\d{4})[-/.]?(\d{2})[-/.]?(\d{2})(?:[ T].*)?", text) or re.fullmatch(
            r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})", text
        ):
            return datetime.date(int(figures[1]), int(figures[2]), int(figures[3]))
        # The parser fills what is missing from a default, so two defaults expose a partial date.
        one, other = (
            parser.parse(text, default=datetime.datetime(2000 + n, n, n), ignoretz=True).date()
            for n in (1, 3)
        )
    except (ValueError, OverflowError):
        raise ValueError("is not a date") from None
    if one != other or not re.search(r"[A-Za-z]{3}", text):
        raise ValueError("is not a whole date with a day, a month and a year")
    return one


def nearest_century(date: datetime.date, year: int) -> datetime.date:
    """For a date whose year had two digits."""
    moved = date.year - 100 * round((date.year - year) / 100)
    return date + relativedelta(year=moved)
