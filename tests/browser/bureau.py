"""A made-up state's carriers, on North Carolina's classes. The truth is worked with none of the product."""

import datetime
import io
from functools import cache

import numpy as np
import openpyxl
import pandas as pd

from tests.folders import outside

TABLE = "rate-tables/north-carolina-2023.xlsx"
# The rates take effect next April, from five policy years. The sixth comes in a year later.
EFFECTIVE = datetime.date(datetime.date.today().year + 1, 4, 1)
YEARS = range(EFFECTIVE.year - 7, EFFECTIVE.year - 2)
CARRIERS = {"Alder Mutual": 0.4, "Birch Casualty": 0.3, "Cedar Indemnity": 0.2, "Dogwood Fund": 0.1}
# Of indemnity and of medical: the share of the cost, its annual trend, and what each report knows of it.
SHARE, TREND = np.array([0.55, 0.45]), np.array([0.98, 1.01])
KNOWN = np.array([[0.7, 0.88, 0.96, 1, 1, 1], [0.85, 0.95, 0.99, 1, 1, 1]])
LOSS_ADJUSTMENT, CASE, BOOK = 1.2, 22_000, 9e8


@cache
def classes():
    """Each class's published loss cost, with a made-up volume and true cost."""
    sheet = openpyxl.load_workbook(outside(TABLE), data_only=True)["Manual Rate Pages"]
    rows = pd.DataFrame(
        (f"{row[1]:04}", row[5])
        for row in sheet.iter_rows(min_row=8, values_only=True)
        if isinstance(row[1], int) and isinstance(row[5], int | float) and "P" not in str(row[2])
    ).set_axis(["code", "present"], axis=1)
    draw = np.random.default_rng(1)
    size = draw.lognormal(0, 1.3, len(rows))
    return rows.assign(
        payroll=(100 * BOOK * size / size.sum() / rows["present"]).round(-3),
        cost=rows["present"] / LOSS_ADJUSTMENT * 1.06 * draw.lognormal(-0.005, 0.1, len(rows)),
    )


def truth(years_later=0):
    """The loss cost of policies written evenly over a year: their accidents centre a year after it begins."""
    rows = classes()
    since = EFFECTIVE.year + years_later + 0.25 + 1 - (YEARS[-1] + 1)
    return rows.assign(rate=rows["cost"] * (SHARE * TREND**since).sum() * LOSS_ADJUSTMENT)


def _ultimate(year):
    """Classes and carriers vary by chance. Each year's statewide losses are scaled to the true cost."""
    rows = classes().merge(pd.DataFrame(CARRIERS.items(), columns=["carrier", "share"]), how="cross")
    draw = np.random.default_rng(year - YEARS[0])
    rows["payroll"] = (rows["payroll"] * rows["share"] * 1.03 ** (year - YEARS[-1])).round()
    expected = rows["payroll"] * rows["cost"] / 100
    rows["cases"] = draw.poisson(expected * SHARE[0] / CASE)
    for part, name in enumerate(("indemnity", "medical")):
        drawn = draw.gamma(rows["cases"] * 0.8 + part * expected / CASE / 4)
        rows[name] = drawn / drawn.sum() * expected.sum() * SHARE[part] * TREND[part] ** (year - YEARS[-1])
    return rows


def reports(years_later=0):
    """Every report that has been made by then; a year later, only the new ones."""
    last, made = YEARS[-1] + years_later, []
    for year in range(YEARS[0], last + 1):
        rows, newest = _ultimate(year), last - year + 1
        for report in range(newest if years_later else 1, newest + 1):
            known = {
                name: (rows[name] * KNOWN[part, report - 1]).round()
                for part, name in enumerate(("indemnity", "medical"))
            }
            made.append(rows.assign(year=year, report=report, **known))
    return pd.concat(made).astype(dict.fromkeys(["payroll", "indemnity", "medical"], "int64"))


def _workbook(tabs):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in tabs.items():
        tab = book.create_sheet(name)
        for row in rows:
            tab.append(row)
    book.save(out)
    return out.getvalue()


def _flat(name, rows):
    """One table as a database gives it, with dollar signs and commas."""
    lines = ["Insurer,State,Policy Year,Report No,Class,Payroll,Lost Time Cases,Indemnity,Medical"]
    lines += [
        f'{name},NC,{r.year},{r.report},{r.code},"${r.payroll:,}",{r.cases},"${r.indemnity:,}","${r.medical:,}"'
        for r in rows.itertuples()
    ]
    return "\r\n".join(lines).encode()


def _tabs(name, rows):
    """A tab for each policy year, with titles and a total. The codes have become numbers."""
    figures = ["payroll", "cases", "indemnity", "medical"]
    return _workbook(
        {
            f"PY {year}": [
                [f"Carrier: {name}"],
                ["Schedule Z experience (made up)"],
                [],
                ["Class Code", "Report", "Payroll", "Indemnity Cases", "Indemnity Losses", "Medical Losses"],
                *own.astype({"code": int})[["code", "report", *figures]].to_numpy().tolist(),
                ["Total", None, *own[figures].sum().tolist()],
            ]
            for year, own in rows.groupby("year")
        }
    )


def _by_injury(name, rows):
    """A row for each kind of injury, dated and not numbered, as a claims system writes it."""
    lines = [["Company", "St", "PY", "Valuation Date", "Class Cd", "Payroll", "Injury", "Cases", "Incurred"]]
    for r in rows.itertuples():
        card = [name, "North Carolina", r.year, datetime.date(r.year + r.report, 12, 31), r.code, r.payroll]
        lines += [[*card, "Lost time", r.cases, r.indemnity], [*card, "Medical", None, r.medical]]
    return _workbook({"Extract": lines})


def _own_words(name, rows):
    """Headings of its own over two rows, payroll in thousands, and nothing to say whose it is."""
    lines = [
        [None, None, None, "Exposure", "Indemnity", "Indemnity", "Medical"],
        ["Year", "Report", "Code", "($000)", "Cases", "Losses", "Losses"],
    ]
    lines += [
        [r.year, r.report, r.code, r.payroll / 1000, r.cases, r.indemnity, r.medical]
        for r in rows.itertuples()
    ]
    return _workbook({"Sheet1": lines})


def files(years_later=0):
    rows = reports(years_later)
    layouts = zip(CARRIERS, (_flat, _tabs, _by_injury, _own_words), strict=True)
    return {
        f"{name} {YEARS[-1] + years_later}.{'csv' if write is _flat else 'xlsx'}": write(
            name, rows[rows["carrier"] == name]
        )
        for name, write in layouts
    }
