"""A rate, worked from the cards to the last cent. It shows the run's own figures and computes none."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from experience.kinds import KINDS
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, exact, figure, percent
from ratecouncil.pages.links import link
from ratecouncil.rounding import round_half_up
from ratecouncil.rows import Row, records
from revisions.ratemaking.credibility import METHOD_NAMES
from revisions.ratemaking.exhibit import NATIONAL, figures_of, pure_premium_of
from revisions.ratemaking.load import HOWS, applicable, in_use, slices
from revisions.ratemaking.select import basis_in_words
from revisions.ratemaking.sums import add_up
from revisions.rating_values.blocks import minimum_in_words
from revisions.runs.results import Results
from revisions.runs.selections import FullSelection, as_taken_in, current_selections, history
from revisions.runs.staleness import is_stale_in, with_staleness

from .capping import capped_in_words
from .computed_factors import working_url
from .experience import WHY_CONCEALED, exhibit_block, exhibit_rows, exposure_heading, with_pure_premiums

LOSS_STEPS = {
    "ex_medical": "Ex-medical",
    "development": "Development",
    "amendment": "Amendment",
    "wage": "Wage",
    "wage_effect": "Wage effect",
    "trend": "Trend",
    "excess_provision": "Excess provision",
}


def _by_class(rows: list[Row]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows:
        found.setdefault(row["class_code"], []).append(row)
    return found


class Explainer:
    """For some classes in one state. The run is cut down once, however many they are."""

    def __init__(self, results: Results, state: str, codes: Collection[str]) -> None:
        self.results, self.state, self.settings = results, state, results.settings
        self.revision = results.run.revision

        self.cells = _by_class(results.find("cells").records(codes, state))
        self.losses = _by_class(results.find("losses").records(codes, state))
        self.parts = _by_class(results.find("parts").records(codes, state))
        rates = results.find("rates").records(codes, state)
        self.rates = {row["class_code"]: row | {"place": place} for place, row in enumerate(rates)}
        loadings = in_use(results.basis)
        self.loadings = records(loadings)
        finals = results.find("rates").columns(codes, state)
        self.applied, self.slices = applicable(loadings, finals), slices(loadings, finals)
        self.sole = bool(results.sole_state)
        self.selections = {row["id"]: as_taken_in(state, row) for row in self._history(codes)}
        cells = results.find("exhibit").columns(codes)
        self.sums = {
            scope: self._summed(cells, scope) for scope in results.reaching(state)[: 1 if self.sole else None]
        }

    def _history(self, codes: Collection[str]) -> list[FullSelection]:
        return history(self.revision, codes, self.results.run, full=True)

    def _link(self, name: str, /, *args: Any, **query: Any) -> str:
        return link(name, *args, **query)

    def _scopes(self, code: str) -> Collection[str]:
        """Those whose experience the reader may see."""
        return [scope for scope in self.sums if not self.results.figures.conceals([code], scope)]

    def _summed(self, cells: dict[str, np.ndarray], scope: str) -> dict[str, Row]:
        """The exhibit's figures by class, in the states that a scope holds."""
        states = {state for state in self.results.states if scope in self.results.reaching(state)}
        within = np.array([state in states for state in cells["state"]], bool)
        number, codes = pd.factorize(cells["class_code"][within])
        sums = {
            name: add_up(number, len(codes), cells[name][within]).tolist()
            for name in figures_of(self.results.conversion.exhibit)
        }
        return {code: {name: each[place] for name, each in sums.items()} for place, code in enumerate(codes)}

    def facts(self, code: str) -> dict[str, str]:
        rate, places = self.rates[code], self.settings.rate_places
        facts = {"Loss cost" if self.settings.loss_costs else "Rate": figure(rate["rate"], places)}
        if rate["present_rate"] is not None:
            facts |= {"Present": exact(rate["present_rate"], places), "Change": change(rate["change"])}
        if rate["minimum_premium"] is not None:
            facts["Minimum premium"] = f"${figure(rate['minimum_premium'])}"
        return facts | {"Selection": str(rate["status"]).capitalize()}

    def is_stale(self, code: str) -> bool:
        """Whether any selection that the rate rests on is."""
        used = {part["selection"] for part in self.parts[code]}
        rows = with_staleness(self.results, current_selections(self._history([code])))
        return any(is_stale_in(self.state, row) for row in rows if row["id"] in used)

    def blocks(self, code: str) -> list[Block]:
        blocks = [
            *(
                self._sums(code)
                if self.results.screen and self.results.screen.protects
                else self._cards(code)
            ),
            self._experience(code),
            self._selections(code),
            self._state_figures(code),
        ]
        return [*blocks, self._rate(code)] if self.rates[code]["rate"] is not None else blocks

    def _step(self, number: int, title: str) -> str:
        return f"{number}. {title}"

    def _factor(self, row: Row, name: str) -> Cell:
        entered = row.get(f"{name}_row")
        return Cell(
            exact(row[name], 3, 6), self._link("factors", self.revision.slug, rows=entered) if entered else ""
        )

    def _sums(self, code: str) -> list[Block]:
        """For members. One kind of injury, or what a limit takes out, is often a single claim."""
        results, url = (
            self.results,
            self._link(
                "exhibit", self.revision.slug, **{"class": code}, state=self.state, by="year", level="working"
            ),
        )
        titles = {
            "actual": self._step(
                1, f"The experience of {results.scopes[self.state]}, less catastrophes and excess"
            ),
            "basic": self._step(
                2, f"Brought to the {'level that is priced' if self.sole else 'basic level'}"
            ),
        }
        blocks = []
        for level, title in titles.items() if code in self.cells else ():
            rows = exhibit_rows(results, [code], "year", level, self.state)[0]
            blocks.append(exhibit_block(results, title, code, [row | {"url": url} for row in rows]))
            blocks[-1].note = WHY_CONCEALED if any("note" in row for row in rows) else ""
        return blocks or self._cards(code)

    def _cards(self, code: str) -> list[Block]:
        name, cells = self.results.scopes[self.state], self.cells.get(code, [])
        if not cells:
            return [
                Block(
                    self._step(1, "The experience"), note=f"{name} has no converted experience in this class."
                )
            ]
        codes = [other for other, key in self.results.converted.keys.items() if key == code]

        def source(row: Row, amount: float) -> Cell:
            keys = {"state": self.state, "policy_year": row["policy_year"], "class_code": codes}
            return Cell(exact(amount, 0, 2), self._link("reported", self.revision.call_id, "cards", **keys))

        merged = (
            f" With the classes merged into it: {', '.join(c for c in codes if c != code)}."
            if len(codes) > 1
            else ""
        )
        headings = [
            "Policy year",
            exposure_heading(self.results, code),
            "× Wage",
            "= State level",
            "× Conversion",
            "= Basic level",
        ]
        # With one state nothing is converted, so the last two columns would repeat the one before.
        kept = slice(-2 if self.sole else None)
        payroll = Block(
            self._step(1, f"The experience of {name}: payroll"),
            headings[kept],
            f"All carriers added together.{merged}",
        )
        for cell in cells:
            unit = 100 if cell["per_unit"] else 1
            state, basic = (figure(cell[f"{level}_payroll"] / unit) for level in ("state", "basic"))
            figures: list[Cell | str] = [
                source(cell, cell["payroll"] / unit),
                self._factor(cell, "wage"),
                state,
                self._factor(cell, "conversion"),
                basic,
            ]
            payroll.add(cell["policy_year"], *figures[kept])
        lines = self.losses.get(code, [])
        steps = [step for step in LOSS_STEPS if any(line.get(step, 1) != 1 for line in lines)]
        taken = any(line["catastrophe"] or line["excess"] for line in lines)
        headings = [
            "Cases",
            "Reported ($)",
            *(["− Taken out"] if taken else []),
            *(f"× {LOSS_STEPS[step]}" for step in steps),
        ]
        losses = Block(
            self._step(2, f"Losses, brought to the {'level that is priced' if self.sole else 'basic level'}"),
            ["Policy year", "Kind", *headings, "= State level", "× Conversion", "= Basic level"][kept],
            words=[0, 1],
        )
        for line in lines:
            losses.add(
                line["policy_year"],
                KINDS[line["kind"]],
                figure(None if line["uncounted"] else line["cases"] or None),
                source(line, line["reported"]),
                *([figure(line["catastrophe"] + line["excess"])] if taken else []),
                *(self._factor(line, step) for step in steps),
                figure(line["state_losses"]),
                *(() if self.sole else (self._conversion(line), figure(line["basic_losses"]))),
            )
        losses.note = "" if lines else "No losses were reported."
        return [payroll, losses]

    def _conversion(self, line: Row) -> Cell:
        cell = self._factor(line, "conversion")
        if line["averaged"]:
            return Cell(f"{figure(line['cases'])} at ${exact(line['conversion'])}", cell.url)
        computed = (
            not cell.url
            and not line["basic"]
            and line["division"] in self.settings.converted_by("differential")
        )
        return Cell(cell.text, working_url(self.revision.slug, "conversion", line)) if computed else cell

    def _experience(self, code: str) -> Block:
        url, shown = self._link("exhibit", self.revision.slug, **{"class": code}), self._scopes(code)
        rows = [
            with_pure_premiums(
                self.results,
                sums[code]
                | {
                    "name": self.results.scopes[scope],
                    "url": url,
                    "per_unit": code in self.results.basis.per_unit,
                },
            )
            for scope, sums in self.sums.items()
            if code in sums and scope in shown
        ]
        block = exhibit_block(self.results, self._step(3, "What the experience indicates"), code, rows)
        block.note = (
            ("Pure premiums at the basic level." if not self.sole else "")
            if rows
            else "There is no experience in this class."
        )
        if self.results.figures.conceals([code]):
            block.note = f"{block.note if rows else ''} {WHY_CONCEALED}".strip()
        return block

    def _selections(self, code: str) -> Block:
        block = Block(
            self._step(4, "The selection"),
            ["Division", "Pure premium", "For", "Basis", "Standing", "By", "Reason"],
            words=[0, 2, 3, 4, 5, 6],
        )
        for part in self.parts[code]:
            chosen = self.selections.get(part["selection"])
            value = Cell(
                figure(part["selected"], self.settings.pure_premium_places),
                self._link("class_sheet", self.revision.slug, code),
            )
            title = self.settings.titles[part["division"]]
            status = part["status"].capitalize()
            if chosen:
                if chosen["motion"]:
                    status += f", motion {chosen['motion']}"
                block.add(
                    title,
                    value,
                    self.results.scopes[chosen["scope"]],
                    self._basis(chosen, part),
                    status,
                    chosen["author"],
                    chosen["reason"],
                )
            else:
                block.add(title, value, "", self._provisional(part), status, "", "", style="flag")
        return block

    def _basis(self, chosen: FullSelection, part: Row) -> str:
        """Today's weights are given as the committee's only while the formula has not moved at all."""
        method = self.settings.credibility.method
        if chosen["basis"] != "formula" or part["provisional"] is None:
            return basis_in_words(chosen)
        if method == "none":
            return "The formula as it stood when selected. The revision now has no formula"
        now, places = part["provisional"], self.settings.pure_premium_places
        watched = now
        if chosen["scope"] == NATIONAL and not self.sole:
            watched = self.results.figures.national[part["class_code"], part["division"]]["formula"]
        unmoved = chosen["baseline"] is None or (
            watched is not None and math.isclose(chosen["baseline"], watched, rel_tol=1e-9)
        )
        if not ("wider" in part or method == "capped"):
            today = f"{METHOD_NAMES[method]}, now in use, gives {figure(watched, places)}"
            return basis_in_words(chosen) if unmoved else f"The formula as it stood when selected. {today}"
        if unmoved and part["selected"] == round_half_up(now, places):
            return f"Formula: {self._formula(part)}"
        said = (
            "The formula. For this state alone it"
            if unmoved
            else "The formula as it stood when selected. It now"
        )
        return f"{said} gives {figure(now, places)}: {self._formula(part)}"

    def _provisional(self, part: Row) -> str:
        if part["selected"] is None:
            return "No selection and no experience, so no rate"
        concealed = (
            self.results.figures.conceals([part["class_code"]]) and self.settings.credibility.method != "none"
        )
        if concealed or "state_weight" in part or self.settings.credibility.method == "capped":
            return f"Formula: {self._formula(part)}"
        if self.settings.credibility.method == "none":
            return "Its own indication" if self.sole else "The national indication"
        nation = self.results.figures.national[part["class_code"], part["division"]]
        return (
            f"Formula: the class {percent(nation['weight'])}, the rest on {exact(nation['complement'], 2, 6)}"
        )

    def _formula(self, part: Row) -> str:
        if self.results.figures.conceals([part["class_code"]]):
            return "its working is concealed"
        if self.settings.credibility.method == "capped":
            shown = self.sole or NATIONAL in self._scopes(part["class_code"])
            return capped_in_words(self.results, part["class_code"], part["division"], figures=shown)
        state, nation = part["state_weight"], part["national_weight"]
        wider = (
            "countrywide" if "countrywide" in part else "other states" if "wider" in part else "all states"
        )
        terms = [
            (state, "its own experience", pure_premium_of(part["basic_losses"], part["basic_payroll"])),
            (
                nation,
                wider,
                part.get("wider") if NATIONAL in self._scopes(part["class_code"]) or self.sole else None,
            ),
            (
                round(1 - state - nation, 12),
                "the present figure at the proposed level",
                part.get("present_level"),
            ),
        ]
        return ", ".join(
            f"{percent(weight)} on {name}" + (f" ({exact(value, 2, 6)})" if value is not None else "")
            for weight, name, value in terms
            if weight
        )

    def _translation(self, part: Row) -> Cell:
        if part["local"]:
            return Cell("none: local")
        if part["translation_computed"] < 0:
            return self._factor(part, "translation")
        computed = self.results.conversion.translations.loc[part["translation_computed"]].to_dict()
        return Cell(exact(part["translation"], 3), working_url(self.revision.slug, "translation", computed))

    def _state_figures(self, code: str) -> Block:
        parts, places = self.parts[code], self.settings.pure_premium_places
        block = Block(
            self._step(5, "Balanced, and brought to the rate level")
            if self.sole
            else self._step(
                5, f"Back to the level of {self.results.scopes[self.state]}, and forward in time"
            ),
            ["", *self.settings.titles.values(), "Total"],
        )

        def amounts(label: str, name: str, style: str = "") -> None:
            values = [part[name] for part in parts]
            block.add(
                label,
                *(exact(value, places) for value in values),
                exact(None if None in values else sum(values), places),
                style=style,
            )

        amounts("Selected pure premium", "selected")
        if not self.sole:
            block.add("× Translation", *(self._translation(part) for part in parts), "", key="factor")
            amounts("= State pure premium", "state_pure_premium", "subtotal")
        balance = self._link("balance", self.revision.slug, state=self.state)
        block.add(
            "× Correction", *(Cell(exact(part["correction"], 3), balance) for part in parts), "", key="factor"
        )
        block.add("× Projection", *(self._factor(part, "projection") for part in parts), "", key="factor")
        block.add(
            "× Future amendment",
            *(self._factor(part, "future_amendment") for part in parts),
            "",
            key="factor",
        )
        amounts("= Final pure premium", "final", "total")
        return block

    def _rate(self, code: str) -> Block:
        rate, settings, slug = self.rates[code], self.settings, self.revision.slug
        block = Block(self._step(6, "The loadings, and the rate"), ["", "Figure"]).add(
            "Final pure premium", exact(rate["pure_premium"], 2)
        )
        rows = [
            self.loadings[places[rate["place"]]]
            for places in self.applied.values()
            if places[rate["place"]] >= 0
        ]

        def items(sign: str, *hows: str) -> None:
            for row in rows:
                if row["how"] in hows:
                    block.add(
                        f"{sign} {row['item']} ({HOWS[row['how']].lower()})",
                        Cell(exact(row["value"], 2), self._link("loadings", slug, rows=row["id"])),
                        key=row["how"],
                    )

        items("×", "multiplier", *(["schedule_multiplier"] if rate["schedule_rated"] else []))
        items("·", "share_of_rate")
        for one in (one for one in self.slices if one.amount[rate["place"]] > 0):
            for row in (
                self.loadings[places[rate["place"]]]
                for places in one.rows.values()
                if places[rate["place"]] >= 0
            ):
                if row["how"] == "graded_share":
                    label = (
                        f"· {row['item']} (share of the rate), on the {exact(one.amount[rate['place']], 2)}"
                        f" from {exact(one.start, 2)}"
                    )
                    block.add(
                        label, Cell(exact(row["value"], 2), self._link("loadings", slug, rows=row["id"]))
                    )
        if rate["share"]:
            block.add("÷ What the shares leave of the rate", exact(1 - rate["share"], 2))
        items("+", "constant")
        block.add("= Before rounding", exact(rate["loaded"], 2), style="subtotal")
        source = self._link("settings", slug)
        if rate.get("swing_factor") is not None:
            # These are weighted by payroll, so their last digits would tell of the smallest class.
            most = max(settings.rate_places, 3) if self.results.screen else 9
            restoring = exact(rate["swing_factor"], 3, most)
            block.add("× The factor that restores its industry group's total", restoring)
            limits = " to ".join(exact(rate[end], 2, min(most, 6)) for end in ("swing_low", "swing_high"))
            held = rate["unrounded"] in (rate["swing_low"], rate["swing_high"])
            said = "Held at an end of its swing limits" if held else "Inside its swing limits"
            block.add(Cell(f"{said}, {limits}", source), exact(rate["unrounded"], 2, most))
        block.add("Rate, rounded half up", figure(rate["rate"], settings.rate_places), style="total")
        if rule := settings.minimum_premium:
            block.add(
                f"Minimum premium: {minimum_in_words(rule.model_dump())}",
                Cell(f"${figure(rate['minimum_premium'])}", source),
            )
        if settings.policy_fee:
            block.add("Policy fee, charged beside the rate", Cell(f"${exact(settings.policy_fee)}", source))
        return block
