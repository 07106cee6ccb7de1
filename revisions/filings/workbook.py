"""One state's rates as live formulas, from its experience and the selections on."""

import io
from collections import defaultdict
from typing import Any

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.frames import Row, records
from ratecouncil.pages.downloads import new_workbook
from revisions.ratemaking.factors import describe
from revisions.ratemaking.load import HOWS, SHARES, in_use, precedence
from revisions.ratemaking.project import PROJECTION_FACTORS
from revisions.ratemaking.state_level import factors_on
from revisions.runs.results import Results

from .workbook_sheet import Formula, Sheet, rounded
from .workbook_swing import SWING_COLUMNS, SwingSheets

CLASS = {"code": ("Class code", None)}
NOTES = [
    "Blue figures are inputs; black ones are formulas. Change a blue figure and the rates follow.",
    (
        "Payroll and Losses hold the state's experience, with the carriers added together, and bring it to"
        " the state's level."
    ),
    (
        "Pure premiums takes each selection through translation, correction and projection. Balance finds the"
        " correction."
    ),
    "Computed translation factors rest on other states' experience too, so here they are inputs.",
    "A factor that goes by a band of selected pure premium keeps the band that it had when this was written.",
    "Payroll for a class rated per head or per hour is that number times 100.",
]


class Workbook:
    def __init__(self, book: Any, results: Results, state: str) -> None:
        self.results, self.state, self.settings = results, state, results.settings
        self.loss_factors = factors_on(results.conversion.losses)
        places, factor = self.settings.rate_places, self.settings.factor_places
        worked = {
            "final": ("Final pure premium", 6),
            "product": ("Multipliers", 4),
            "share": ("Shares of the rate", 4),
            "constant": ("Constants", 4),
            "loaded": ("Loaded", 6),
        }
        shown = {
            "rate": ("Rate", places),
            "minimum": ("Minimum premium", 0),
            "present": ("Present rate", places),
            "change": ("Change", 3),
        }
        self.rates = Sheet(
            book,
            "Rates",
            CLASS
            | {"description": ("Description", None)}
            | shown
            | worked
            | (SWING_COLUMNS if self.settings.swing else {}),
        )
        self.factors = Sheet(
            book, "Factors", {"factor": ("Factor", None), "for": ("For", None), "value": ("Value", 4)}
        )
        self.loadings = Sheet(
            book,
            "Loadings",
            {
                "item": ("Item", None),
                "description": ("How", None),
                "for": ("For", None),
                "value": ("Value", 4),
            },
        )
        steps = {
            "selected": ("Selected", self.settings.pure_premium_places),
            "translation": ("Translation", factor),
            "state": ("State pure premium", 6),
            "local": ("Expected, local ($)", 0),
            "rest": ("Expected, the rest ($)", 0),
            "correction": ("Correction", factor),
        }
        forward = {
            "projection": ("Projection", factor),
            "future_amendment": ("Future amendment", factor),
            "final": ("Final", 6),
        }
        self.parts = Sheet(
            book,
            "Pure premiums",
            CLASS
            | {"division": ("Division", None), "payroll": ("Payroll ($)", 0), "losses": ("Losses ($)", 0)}
            | steps
            | forward,
        )
        self.balance = Sheet(
            book,
            "Balance",
            {
                "division": ("Division", None),
                "actual": ("Actual losses ($)", 0),
                "local": steps["local"],
                "rest": steps["rest"],
                "indicated": ("Indicated", 6),
                "limit": ("Limit", 3),
                "correction": steps["correction"],
            },
        )
        self.payroll = Sheet(
            book,
            "Payroll",
            CLASS
            | {
                "year": ("Policy year", None),
                "reported": ("Reported ($)", 2),
                "wage": ("Wage", factor),
                "state": ("State level ($)", 2),
            },
        )
        raw = {
            "year": ("Policy year", None),
            "kind": ("Kind", None),
            "reported": ("Reported ($)", 2),
            "out": ("Taken out ($)", 2),
            "ex_medical": ("Ex-medical", 6),
        }
        self.losses = Sheet(
            book,
            "Losses",
            CLASS
            | raw
            | {name: (name.replace("_", " ").capitalize(), factor) for name in self.loss_factors}
            | {"state": ("State level ($)", 2)},
        )
        self.entered = {row["id"]: row for row in records(results.basis.factors)}
        self.written: dict[tuple[Any, ...], str] = {}
        self.book = book

    def own(self, rows: pd.DataFrame, *order: str) -> list[Row]:
        return records(rows[rows["state"] == self.state].sort_values(list(order)))

    def factor(self, row: Row, name: str) -> Formula:
        """A reference to the factor's one cell, which is written when first needed."""
        if row[f"{name}_row"]:
            applies = describe(self.entered[row[f"{name}_row"]])
        elif name == "translation" and row["translation_computed"] >= 0:
            computed = self.results.conversion.translations.loc[row["translation_computed"]]
            applies = (
                "computed, for"
                f" {describe({'conversion_group': computed['conversion_group'], 'loss': row['division']})}"
            )
        else:
            applies = "wherever none is entered"
        if (name, applies) not in self.written:
            line = self.factors.add(
                factor=name.replace("_", " ").capitalize(), value=row[name], **{"for": applies}
            )
            self.written[name, applies] = self.factors.at("value", line)
        return Formula(self.written[name, applies], row[name])

    def experience(self) -> dict[tuple[str, ...], list[int]]:
        """The rows of each class's payroll, and of its losses in each division."""
        rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
        conversion = self.results.conversion
        for cell in self.own(conversion.cells, "class_code", "policy_year"):
            wage = 1 if cell["per_unit"] else self.factor(cell, "wage")
            rows[cell["class_code"],].append(
                self.payroll.add(
                    code=cell["class_code"],
                    year=str(cell["policy_year"]),
                    reported=cell["payroll"],
                    wage=wage,
                    state=Formula("{reported}*{wage}", cell["state_payroll"]),
                )
            )
        for line in self.own(conversion.losses, "class_code", "division", "policy_year"):
            steps = "".join(f"*{{{name}}}" for name in self.loss_factors)
            state = Formula("({reported}-{out})*{ex_medical}" + steps, line["state_losses"])
            given = {
                "reported": line["reported"],
                "out": line["catastrophe"] + line["excess"],
                "ex_medical": line["ex_medical"],
            }
            factors = {name: self.factor(line, name) for name in self.loss_factors}
            rows[line["class_code"], line["division"]].append(
                self.losses.add(
                    code=line["class_code"],
                    year=str(line["policy_year"]),
                    kind=KINDS[line["kind"]],
                    state=state,
                    **given,
                    **factors,
                )
            )
        return rows

    def pure_premiums(self, experience: dict[tuple[str, ...], list[int]]) -> dict[str, list[int]]:
        """Each class's rows, one for each division."""
        rows: dict[str, list[int]] = defaultdict(list)
        parts = self.own(self.results.rating.parts, "class_code")
        tests = {row["division"]: row for row in self.own(self.results.rating.balance, "division")}
        for place, (division, title) in enumerate(self.settings.titles.items(), 2):
            lines = []
            for part in (part for part in parts if part["division"] == division):
                code, local = part["class_code"], part["local"]
                cells: Row = {
                    "payroll": Formula(self.payroll.total("state", experience[code,]), part["state_payroll"]),
                    "losses": Formula(
                        self.losses.total("state", experience[code, division]), part["state_losses"]
                    ),
                }
                if part["state_pure_premium"] is not None:
                    cells |= {
                        "selected": part["selected"],
                        "translation": (
                            1 if local or part["translation"] is None else self.factor(part, "translation")
                        ),
                        "state": Formula("{selected}*{translation}", part["state_pure_premium"]),
                        "local" if local else "rest": Formula(
                            "{payroll}*{state}/100", part["state_payroll"] * part["state_pure_premium"] / 100
                        ),
                        "correction": (
                            1 if local else Formula(self.balance.at("correction", place), part["correction"])
                        ),
                        **{name: self.factor(part, name) for name in PROJECTION_FACTORS},
                        "final": Formula(
                            "{state}*{correction}*{projection}*{future_amendment}", part["final"]
                        ),
                    }
                lines.append(self.parts.add(code=code, division=title, **cells))
                rows[code].append(lines[-1])
            test = tests.get(division, {})
            sums = {
                name: Formula(self.parts.total(column, lines), test.get(key, 0))
                for name, column, key in (
                    ("actual", "losses", "actual"),
                    ("local", "local", "expected_local"),
                    ("rest", "rest", "expected_rest"),
                )
            }
            held = Formula(
                rounded("MIN(MAX({indicated},1-{limit}),1+{limit})", self.settings.factor_places),
                test.get("correction", 1),
            )
            indicated = Formula("IF({rest}>0.005,({actual}-{local})/{rest},1)", test.get("unrounded", 1))
            self.balance.add(
                division=title,
                indicated=indicated,
                limit=self.settings.balance_limit,
                correction=held if self.settings.balance else 1,
                **sums,
            )
        return rows

    def shares(self, loadings: list[Any], code: str) -> str:
        """With grades, the one share that gives the same rate as loading each slice by its own."""
        items = {row.item for row in loadings if row.how == "graded_share"}
        flat = self.loading([row for row in loadings if row.item not in items], code, {"share_of_rate"}, "+")
        if not items:
            return flat
        graded = [row for row in loadings if row.item in items]
        starts, slices = sorted({0.0, *(end for row in graded for end in (row.band_from, row.band_to))}), []
        for start, end in zip(starts, [*starts[1:], 1e15], strict=True):
            held = [
                row._replace(band_from=0, band_to=0)
                for row in graded
                if row.band_from <= start < (row.band_to or 1e15)
            ]
            share = self.loading(held, code, set(SHARES), "+")
            slices.append((f"(MIN(MAX({{final}},{start!r}),{end!r})-{start!r})", f"({flat}+{share})"))
        grossed = "+".join(f"{amount}/(1-{share})" for amount, share in slices)
        return f"IF({{final}}>0,1-{{final}}/({grossed}),{slices[0][1]})"

    def loading(self, loadings: list[Any], code: str, hows: set[str], joined: str) -> str:
        """Each item's most specific row; among bands, the formula chooses."""
        neutral = "1" if joined == "*" else "0"
        terms: dict[str, str] = {}
        for row in (row for row in loadings if row.class_code in ("", code)):
            term = self.loadings.at("value", row.line) if row.how in hows else neutral
            if row.band_from or row.band_to:
                within = f"ROUND({{final}},9)>={row.band_from!r},ROUND({{final}},9)<{row.band_to or 1e15!r}"
                term = f"IF(AND({within}),{term},{terms.get(row.item, neutral)})"
            terms[row.item] = term
        return joined.join(term for term in terms.values() if "!" in term) or neutral

    def write(self) -> None:
        parts, settings = self.pure_premiums(self.experience()), self.settings
        used = in_use(self.results.basis)
        used = used[used["state"].isin(["", self.state])]
        lines = [
            self.loadings.add(
                item=row["item"], description=HOWS[row["how"]], value=row["value"], **{"for": describe(row)}
            )
            for row in records(used)
        ]
        loadings = sorted(used.assign(line=lines).itertuples(), key=precedence)
        minimum = self.minimum_premium()
        rates = [row for row in self.own(self.results.rating.rates, "class_code") if row["rate"] is not None]
        swing = (
            SwingSheets(
                self.book,
                self.rates,
                rates,
                settings.swing,
                self.own(self.results.rating.swings, "industry_group"),
            )
            if settings.swing
            else None
        )
        for rate in rates:
            code = rate["class_code"]
            multipliers = {"multiplier", *(["schedule_multiplier"] if rate["schedule_rated"] else [])}
            limited = swing.cells(rate, self.parts.at("payroll", parts[code][0])) if swing else {}
            self.rates.add(
                code=code,
                description=self.results.classes[code]["description"],
                final=Formula(
                    "+".join(self.parts.at("final", line) for line in parts[code]), rate["pure_premium"]
                ),
                product=Formula(
                    self.loading(loadings, code, multipliers, "*"), rate["multiplier"] * (1 - rate["share"])
                ),
                share=Formula(self.shares(loadings, code), rate["share"]),
                constant=Formula(self.loading(loadings, code, {"constant"}, "+"), rate["constant"]),
                loaded=Formula("{final}*{product}/(1-{share})+{constant}", rate["loaded"]),
                rate=Formula(
                    rounded("{limited}" if limited else "{loaded}", settings.rate_places), rate["rate"]
                ),
                minimum=Formula(minimum, rate["minimum_premium"]) if minimum else None,
                present=rate["present_rate"],
                change=Formula("{rate}/{present}-1", rate["change"]) if rate["present_rate"] else None,
                **limited,
            )
        notes = Sheet(
            self.book,
            "Notes",
            {"description": (f"{self.results.scopes[self.state]}: {self.results.run.revision.title}", None)},
        )
        for note in NOTES:
            notes.add(description=note)

    def minimum_premium(self) -> str:
        if not (rule := self.settings.minimum_premium):
            return ""
        cells = {
            name: self.loadings.at(
                "value", self.loadings.add(item="minimum premium", description=name.capitalize(), value=value)
            )
            for name, value in rule
            if value is not None
        }
        formula = f"{cells['constant']}+{cells['multiple']}*{{rate}}"
        for name, function in (("floor", "MAX"), ("cap", "MIN")):
            formula = f"{function}({formula},{cells[name]})" if name in cells else formula
        return rounded(formula, 0)


def workbook(results: Results, state: str) -> bytes:
    out = io.BytesIO()
    with new_workbook(out, in_memory=True) as book:
        Workbook(book, results, state).write()
    return out.getvalue()
