"""The figures on a class sheet and in the committee book."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import blank, change, counted, exact, figure, percent
from ratecouncil.pages.links import link
from ratecouncil.rows import Row
from revisions.exhibits.capping import capped_years
from revisions.exhibits.experience import (
    CONCEALED,
    WHY_CONCEALED,
    exposure_heading,
    pure_premium_cells,
    pure_premium_headings,
)
from revisions.ratemaking.bases import Grouping, NoFigureError, Recipe
from revisions.ratemaking.chance import is_thin
from revisions.ratemaking.exhibit import NATIONAL, indemnity_cases, pure_premium_of
from revisions.ratemaking.matching import places_of, rows_for
from revisions.runs.results import Results

from .effects import rate_word, states_in
from .progress import credibilities, credibility_in_words, dispersion_of

CHART = (640, 200)
AT_LEVEL = "Present, at the proposed level"


class ClassSheet:
    def __init__(self, results: Results, code: str) -> None:
        self.results = results
        self.code = code
        self.names = results.settings.division_names
        self.slug, self.dispersion = results.run.revision.slug, dispersion_of(results)
        self.nation = results.converted.figures.volume([code], NATIONAL)
        self.thin = bool(is_thin(self.nation[1:], self.dispersion))
        self.concealed = results.figures.conceals([code])
        self.differences = {one.state: one for one in results.converted.differences.get(code, [])}
        self.rows = self._by_state()

    def _row(self, name: str, volume: np.ndarray, each: Sequence[float | None], **more: Any) -> Row:
        """`each` has its pure premiums: by division, and then the whole."""
        sums, unit = volume.tolist(), 100 if self.code in self.results.basis.per_unit else 1
        return {
            "name": name,
            "exposure": sums[0] / unit,
            "losses": sum(sums[1:]),
            **dict(zip([*(f"pp:{n}" for n in self.names), "pp"], each, strict=True)),
            **more,
        }

    def _summed(self, name: str, codes: list[str], scope: str, **more: Any) -> Row:
        figures = self.results.figures
        each = figures.pure_premiums(codes, scope).tolist()
        return self._row(name, figures.volume(codes, scope), each, cases=figures.cases(codes, scope), **more)

    def _by_state(self) -> list[Row]:
        results, scopes = self.results, []
        if results.sole_state:
            return []
        regions = sorted(
            {state["region"] for state in results.states.values()}, key=lambda region: (not region, region)
        )
        for region in regions:
            scopes += [code for code, state in results.states.items() if state["region"] == region]
            if region and len(regions) > 1:
                scopes.append(region)
        if not scopes:
            return []
        sums = np.array([results.converted.figures.volume([self.code], scope) for scope in scopes])
        thin = is_thin(sums[:, :1] * self.nation[1:] / (self.nation[0] or 1), self.dispersion)
        return [
            self._summed(
                results.scopes[scope],
                [self.code],
                scope,
                key=scope,
                thin=thin[place],
                differs=self.differences.get(scope),
            )
            for place, scope in enumerate(scopes)
            if sums[place].any()
        ]

    @property
    def candidates(self) -> list[tuple[str, str, str]]:
        """Each state that may need an exception, its name, and why."""
        return [
            (
                one.state,
                self.results.scopes[one.state],
                ("" if self.concealed else f"{percent(abs(one.ratio - 1), 0)} ")
                + ("higher" if one.ratio > 1 else "lower")
                + (f", on {counted(one.cases, 'case')}" if one.cases and not self.concealed else ""),
            )
            for one in self.differences.values()
        ]

    def _headings(self, first: str) -> list[str]:
        results = self.results
        return [
            first,
            exposure_heading(results, self.code),
            "Cases",
            "Losses ($)",
            *pure_premium_headings(results),
        ]

    def _cells(self, row: Row) -> list[str]:
        amounts = [figure(row[name]) for name in ("exposure", "cases", "losses")]
        return [
            *([CONCEALED, "", ""] if blank(row["exposure"]) else amounts),
            *pure_premium_cells(self.results, row),
        ]

    def _whole(self) -> Row:
        return self._summed("", [self.code], NATIONAL)

    def _by_year(self) -> list[Row]:
        exhibit, screen = self.results.conversion.exhibit, self.results.screen
        places, names = (
            places_of(exhibit, [self.code]),
            ["basic_payroll", *(f"basic:{name}" for name in self.names)],
        )
        counts = [*(f"cases:{name}" for name in self.names), "medical_cases"]
        found = {name: exhibit[name].to_numpy()[places] for name in ("policy_year", *names, *counts)}
        year_of, figures = found["policy_year"], np.column_stack([found[name] for name in names])
        cases, hidden = (
            indemnity_cases(found, self.names),
            set(year_of[screen.cells[places]] if screen else ()),
        )
        rows = []
        for year in sorted(set(year_of.tolist())):
            sums, count = figures[year_of == year].sum(axis=0), cases[year_of == year].sum()
            if sums[0] > 0:
                sums = sums * (np.nan if year in hidden else 1)
                each = [pure_premium_of(losses, sums[0]) for losses in (*sums[1:], sums[1:].sum())]
                rows.append(
                    self._row(str(year), sums, each, cases=count if count or not sums[1:].any() else None)
                )
        return rows

    def _years(self, title: str) -> Block:
        """With one state, the years take the place of the states."""
        rows = self._by_year()
        block = Block(
            title, self._headings("Policy year"), "" if rows else "There is no experience in this class."
        )
        for row in rows:
            block.add(row["name"], *self._cells(row))
        return block.add("All years", *self._cells(self._whole()), style="total") if rows else block

    def exhibit(self, title: str = "") -> Block:
        results = self.results
        if results.sole_state:
            return self._years(title)
        headings = [*self._headings("State"), "Note"]
        block = Block(
            title,
            headings,
            "" if self.rows else "No state has experience in this class.",
            [0, len(headings) - 1],
        )
        for row in self.rows:
            note, style = (
                ("Differs", "flag") if row["differs"] else ("Thin", "quiet") if row["thin"] else ("", "")
            )
            if row["key"] not in results.states:
                style = f"subtotal {style}"
            named = Cell(row["name"], link("class_sheet", self.slug, self.code, scope=row["key"]))
            block.add(named, *self._cells(row), note, style=style)
        if self.rows:
            block.add("All states", *self._cells(self._whole()), "Thin" if self.thin else "", style="total")
        return block

    def beside(self, scope: str) -> Block:
        """The class beside its group, its schedule, the present figure and the formula."""
        results, own = self.results, self.results.classes[self.code]
        capped = capped_years(results, self.code)
        note = WHY_CONCEALED if self.concealed else f"The formula caps {capped}." if capped else ""
        block = Block("", self._headings(""), note)
        levels: tuple[Literal["class"] | Grouping, ...] = ("class", "group", "schedule")
        for level in levels:
            try:
                codes = [self.code] if level == "class" else results.figures.members(self.code, level)
            except NoFigureError:
                continue
            key = own["code" if level == "class" else level]
            row = self._summed("", codes, scope)
            named = Cell(f"{level.capitalize()} {key}", link("exhibit", self.slug, **{level: key}))
            block.add(named, *self._cells(row), style=level)
        present, formula = (
            [results.figures.figure_if_any(Recipe(self.code, scope, name, basis)) for name in self.names]
            for basis in ("present", "formula")
        )
        gap, several = [""] * 3, len(self.names) > 1
        for label, values in {
            "Present pure premium": present,
            **self._complements(scope),
            "Formula": formula,
        }.items():
            if any(value is not None for value in values):
                row = {f"pp:{name}": value for name, value in zip(self.names, values, strict=True)}
                row["pp"] = None if None in values else sum(filter(None, values))
                block.add(label, *gap, *pure_premium_cells(results, row))
        credible = credibilities(results, [self.code], scope)[0][0 if several else 1 :]
        block.add(
            "Credibility", *gap, *(credibility_in_words(each, concealed=self.concealed) for each in credible)
        )
        for label, weights in () if self.concealed else self._weights(scope).items():
            block.add(
                label, *gap, *(percent(weight, 0) for weight in weights), *[""] * several, style="quiet"
            )
        return block

    def _complements(self, scope: str) -> dict[str, list[float | None]]:
        """The figures that a three-way formula weighs the class's own against."""
        results, state = self.results, self.results.sole_state or scope
        if results.settings.credibility.method != "three_way":
            return {}
        if state not in results.states:
            nation = [results.figures.national[self.code, name]["complement"] for name in self.names]
            return {AT_LEVEL: [None if blank(each) else each for each in nation]} if scope == NATIONAL else {}
        parts = results.find("parts").records([self.code], state)
        labels = {
            "present_level": AT_LEVEL,
            "wider": "Countrywide, at that level" if results.sole_state else "Other states",
        }
        if self.concealed and not results.sole_state:
            del labels["wider"]
        return {label: [part.get(name) for part in parts] for name, label in labels.items()}

    def _weights(self, scope: str) -> dict[str, list[float]]:
        """Where the formula puts the weight that the class's own experience does not get."""
        results, method = self.results, self.results.settings.credibility.method
        state = results.sole_state or scope
        if method in ("standard", "three_way") and state in results.states:
            parts = rows_for(results.conversion.parts, [self.code], state)
            own, nation = parts["state_weight"], parts["national_weight"]
            wider = (
                "countrywide"
                if results.sole_state
                else "other states"
                if method == "three_way"
                else "the nation"
            )
            weights = (
                {f"Weight of {wider}": nation} if not results.sole_state or "countrywide" in parts else {}
            )
            weights |= {"Weight of the present": 1 - own - nation} if method == "three_way" else {}
            return {label: values.tolist() for label, values in weights.items() if len(values)}
        if method == "capped" or (method in ("buhlmann_straub", "three_way") and scope == NATIONAL):
            rest = {"buhlmann_straub": "all classes", "capped": "like classes"}.get(method, "the present")
            return {
                f"Weight of {rest}": [
                    1 - results.figures.national[self.code, name]["weight"] for name in self.names
                ]
            }
        return {}

    def in_force(self, scope: str) -> str:
        """The published figure, which has the loadings and the rate level that a pure premium lacks."""
        results, within = self.results, states_in(self.results, scope)
        rows = results.find("rates").records([self.code], names=["state", "present_rate"])
        rates = [
            row["present_rate"] for row in rows if row["state"] in within and row["present_rate"] is not None
        ]
        said = " to ".join(dict.fromkeys(exact(end(rates), 2) for end in (min, max))) if rates else "none"
        return f"{rate_word(results)} in force: {said}{' by state' if ' to ' in said else ''}"

    def rates(self) -> Block:
        """The working rates, three states to a line."""
        places, cells = self.results.settings.rate_places, []
        for row in self.results.find("rates").records(
            [self.code], names=["state", "present_rate", "rate", "change"]
        ):
            rate = Cell(
                figure(row["rate"], places),
                link("rate", self.slug, row["state"], self.code) * (row["rate"] is not None),
            )
            cells.append([row["state"], exact(row["present_rate"], places), rate, change(row["change"])])
        across = min(len(cells), 3)
        depth = -(-len(cells) // max(across, 1))
        block = Block("Rates", ["State", "Present", "Rate", "Change"] * across, words=[0, 4, 8])
        for line in range(depth):
            found = [cell for state in cells[line::depth] for cell in state]
            block.add(*found, *[""] * (4 * across - len(found)))
        return block

    def charts(self) -> list[str]:
        # A large claim conceals a cell, so a chart of the rest would run low.
        states, by_year = (
            [] if self.concealed else [row for row in rows if not blank(row["pp"])]
            for rows in ([row for row in self.rows if row["key"] in self.results.states], self._by_year())
        )
        reference = float(np.nan_to_num(self._whole()["pp"]))
        drawn = [
            (
                "Pure premium by state. Area is volume"
                + ("; the dashes are the nation." if reference else "."),
                "key",
                states,
                CHART,
            ),
            ("By policy year", "name", by_year, (min(CHART[0], max(320, 60 * len(by_year) + 80)), CHART[1])),
        ]

        def column(rows: list[Row], name: str) -> list[Any]:
            return [row.get(name) for row in rows]

        return [
            charts.bubbles(
                title,
                column(rows, label),
                column(rows, "pp"),
                column(rows, "exposure"),
                column(rows, "differs"),
                reference,
                size,
            )
            for title, label, rows, size in drawn
            if rows
        ]
