"""One state's rates as live formulas, from its experience and the selections on."""

import math
from collections import defaultdict
from itertools import product
from typing import Any

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.formats import capitalised
from ratecouncil.rows import Row, records
from revisions.filings.terminology import FACTORS
from revisions.ratemaking.factors import describe
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.project import PROJECTION_FACTORS
from revisions.ratemaking.state_level import factors_on
from revisions.runs.results import Results

from .against import NO_GROUP, Against
from .loadings import Loadings
from .page import Page, Term, total
from .sheet import Formula, Sheet, rounded
from .swing import SWING_COLUMNS, SwingSheets

CLASS = {"code": ("Class code", None)}


class Workbook:
    def __init__(self, book: Any, results: Results, state: str, against: Against) -> None:
        self.book, self.results, self.state, self.settings = book, results, state, results.settings
        self.against, self.stated = against, {row["class_code"]: row for row in against.rows}
        self.lines = rows_for(results.conversion.losses, state=state)
        self.loss_factors = [name for name in factors_on(self.lines) if self.lines[f"{name}_row"].any()]
        self.rated = [row for row in self.own(results.rating.rates, "class_code") if row["rate"] is not None]
        # The swing limits keep to the rates that were priced on, even if others have since come into force.
        moved = any(
            row["present_rate"] != self.stated[row["class_code"]]["present_rate"] for row in self.rated
        )
        self.compared = "current" if moved else "present"
        self.front = [Page(book, "Notes"), Page(book, "Summary", 40)]
        self.rates = Sheet(book, "Rates", self._rate_columns())
        self.entered = {row["id"]: row for row in records(results.basis.factors)}
        self.written: dict[tuple[Any, ...], tuple[int, Formula, int]] = {}
        self.weights: dict[tuple[str, int, str], dict[Formula, float]] = defaultdict(
            lambda: defaultdict(float)
        )
        self.headline: dict[str, Term] = {}
        self.differing = 0

    def _rate_columns(self) -> dict[str, tuple[str, int | None]]:
        places, word = self.settings.rate_places, self.against.word
        present: dict[str, tuple[str, int | None]] = {"present": ("Present rate", places)}
        if self.compared == "current":
            present = {"current": present["present"], "present": ("Present rate when priced", places)}
        return (
            CLASS
            | {"description": ("Description", None), "rate": ("Rate", places)}
            | {"stated": (f"{word.capitalize()} rate", places), "gap": ("Difference", places)}
            | {"minimum": ("Minimum premium", 0), **present, "change": ("Change", 3)}
            | {"industry_group": ("Industry group", None), "latest": ("Latest year's payroll ($)", 0)}
            | {"payroll": ("Adjusted payroll ($)", 0), "losses": ("Adjusted losses ($)", 0)}
            | {"final": ("Final pure premium", 6), "product": ("Multipliers", 4)}
            | {"share": ("Shares of the rate", 4), "constant": ("Constants", 4), "loaded": ("Loaded", 6)}
            | (SWING_COLUMNS if self.settings.swing else {})
            | (
                {"cap": ("Cap by order", places)}
                if any(row.get("cap") is not None for row in self.against.rows)
                else {}
            )
        )

    def add_sheets(self) -> None:
        book, factor = self.book, self.settings.factor_places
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
            "future_amendment": (FACTORS["future_amendment"], factor),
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
        if not (self.lines["catastrophe"] + self.lines["excess"]).any():
            del raw["out"]
        if (self.lines["ex_medical"] == 1).all():
            del raw["ex_medical"]
        steps = {name: (FACTORS[name], factor) for name in self.loss_factors}
        self.losses = Sheet(book, "Losses", CLASS | raw | steps | {"state": ("State level ($)", 2)})

    def own(self, rows: pd.DataFrame, *order: str) -> list[Row]:
        return records(rows[rows["state"] == self.state].sort_values(list(order)))

    def described(self, row: Row) -> str:
        """With titles in the place of keys."""
        titles = self.settings.titles | KINDS | {"payroll": "Payroll"}
        said = describe(row | {"state": "", "loss": titles.get(row.get("loss", ""), "")})
        return capitalised(said)

    def factor(self, row: Row, name: str) -> Formula:
        """A reference to the factor's one cell, which is set aside when first needed."""
        entered = row[f"{name}_row"]
        computed = row["translation_computed"] if name == "translation" and not entered else -1
        key = (name, entered, computed)
        if key not in self.written:
            if entered:
                applies = self.described(self.entered[entered])
            elif computed >= 0:
                group = self.results.conversion.translations.at[computed, "conversion_group"]
                applies = self.described({"conversion_group": group, "loss": row["division"]}) + " (computed)"
            else:
                applies = "Wherever none is entered"
            line = self.factors.add(factor=FACTORS[name], **{"for": applies})
            self.written[key] = (line, Formula(self.factors.at("value", line), row[name]), entered)
        return self.written[key][1]

    def entered_used(self) -> list[Row]:
        return [self.entered[pk] for pk in sorted({pk for _, _, pk in self.written.values() if pk})]

    def mean(self, name: str, year: int, part: str) -> Term | None:
        """Of the factors on one year's indemnity or medical losses, weighted as the losses stand."""
        cells = self.weights.get((name, year, part), {})
        terms = [(Term(cell.text, cell.value), weight) for cell, weight in cells.items() if weight > 0]
        if len(terms) < 2:
            return terms[0][0] if terms else None
        whole = sum(weight for _, weight in terms)
        return total([term * (weight / whole) for term, weight in terms]) if len(terms) < 100 else None

    def summed(self, *names: str) -> Term:
        """The sum of a product of the sheet Rates' columns, over the classes with a present rate."""
        span = {name: self.rates.span(name, 2, len(self.rated) + 1) for name in self.rates.letters}
        span["multiplier"] = f"{span['product']}/(1-{span['share']})"
        keys = {"payroll": "state_payroll", "present": "present_rate", "losses": "state_losses"}
        value = sum(
            math.prod(row[keys.get(name, name)] for name in names)
            for row in self.rated
            if row["present_rate"]
        )
        return Term(f"SUMPRODUCT(({span['present']}>0)*{'*'.join(span[name] for name in names)})", value)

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
        steps = "({reported}-{out})" if "out" in self.losses.letters else "{reported}"
        steps += "".join(
            f"*{{{name}}}" for name in ["ex_medical", *self.loss_factors] if name in self.losses.letters
        )
        for line in self.own(self.lines, "class_code", "division", "policy_year"):
            state = Formula(steps, line["state_losses"])
            given = {
                "reported": line["reported"],
                "out": line["catastrophe"] + line["excess"],
                "ex_medical": line["ex_medical"],
            }
            factors = {name: self.factor(line, name) for name in self.loss_factors}
            part = "medical" if line["kind"] == "medical" else "indemnity"
            for name, factor in factors.items():
                self.weights[name, line["policy_year"], part][factor] += line["actual"]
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
            kinds = self.settings.divisions[place - 2].kinds
            parts_of = {"medical" if kind == "medical" else "indemnity" for kind in kinds}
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
                    for of, year in product(parts_of, self.settings.policy_years):
                        self.weights["future_amendment", year, of][cells["future_amendment"]] += part[
                            "state_losses"
                        ]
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

    def write_rates(self, parts: dict[str, list[int]]) -> None:
        settings, loadings = (
            self.settings,
            Loadings(self.loadings, self.results.basis, self.state, self.described),
        )
        minimum, swing = loadings.minimum_premium(), None
        if settings.swing:
            groups = self.own(self.results.rating.swings, "industry_group")
            swing = SwingSheets(self.book, self.rates, self.rated, settings.swing, groups)
        losses = self.lines.groupby("class_code")["state_losses"].sum().to_dict()
        for rate in self.rated:
            code = rate["class_code"]
            stated, rate["state_losses"] = self.stated[code], losses.get(code, 0.0)
            multipliers = {"multiplier", *(["schedule_multiplier"] if rate["schedule_rated"] else [])}
            payroll = self.parts.at("payroll", parts[code][0])
            limited = swing.cells(rate, payroll) if swing else {}
            worked = Formula(
                rounded("{limited}" if limited else "{loaded}", settings.rate_places), rate["rate"]
            )
            if (cap := stated.get("cap")) is not None:
                worked = Formula(f"MIN({worked.text},{{cap}})", min(worked.value, cap))
            self.differing += worked.value != stated["rate"]
            present = stated["present_rate"] if self.against.alike else None

            def summed(name: str, code: str = code) -> str:
                return "+".join(self.parts.at(name, line) for line in parts[code])

            self.rates.add(
                code=code,
                description=self.results.classes[code]["description"],
                rate=worked,
                stated=stated["rate"],
                gap=Formula(
                    f"ROUND({{rate}}-{{stated}},{settings.rate_places})",
                    round(worked.value - stated["rate"], 9),
                ),
                minimum=Formula(minimum, stated["minimum_premium"]) if minimum else None,
                present=rate["present_rate"],
                current=stated["present_rate"],
                change=Formula(f"{{rate}}/{{{self.compared}}}-1", worked.value / present - 1)
                if present
                else None,
                industry_group=rate["industry_group"] or NO_GROUP,
                latest=stated["payroll"],
                payroll=Formula(payroll, rate["state_payroll"]),
                losses=Formula(summed("losses"), rate["state_losses"]),
                final=Formula(summed("final"), rate["pure_premium"]),
                product=Formula(
                    loadings.loading(loadings.rows, code, multipliers, "*"),
                    rate["multiplier"] * (1 - rate["share"]),
                ),
                share=Formula(loadings.shares(code), rate["share"]),
                constant=Formula(loadings.loading(loadings.rows, code, {"constant"}, "+"), rate["constant"]),
                loaded=Formula("{final}*{product}/(1-{share})+{constant}", rate["loaded"]),
                cap=stated.get("cap"),
                **limited,
            )
