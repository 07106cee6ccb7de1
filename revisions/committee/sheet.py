"""The figures on a class sheet and in the committee book."""

from typing import Any

import numpy as np

from ratecouncil import charts
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import blank, figure, percent
from ratecouncil.frames import Row
from ratecouncil.pages.links import link
from revisions.exhibits import exposure_heading, pure_premium_cells, pure_premium_headings
from revisions.ratemaking.bases import NoFigureError, Recipe
from revisions.ratemaking.chance import UNLIKELY, departure, is_thin
from revisions.ratemaking.exhibit import NATIONAL, pure_premium_of
from revisions.ratemaking.matching import rows_for
from revisions.runs.results import Results

from .review import dispersion_of

CHART = (620, 132)
AT_LEVEL = "Present, at the proposed level"


class Sheet:
    def __init__(self, results: Results, code: str) -> None:
        self.results = results
        self.code = code
        self.names = results.settings.division_names
        self.slug, self.dispersion = results.run.revision.slug, dispersion_of(results)
        self.nation = results.figures.volume([code], NATIONAL)
        self.thin = bool(is_thin(self.nation[1:], self.dispersion))
        self.rows = self._by_state()

    def _row(self, name: str, volume: np.ndarray, **more: Any) -> Row:
        sums = volume.tolist()
        each = [pure_premium_of(losses, sums[0]) for losses in (*sums[1:], sum(sums[1:]))]
        unit = 100 if self.code in self.results.basis.per_unit else 1
        return {
            "name": name,
            "exposure": sums[0] / unit,
            **dict(zip([*(f"pp:{n}" for n in self.names), "pp"], each, strict=True)),
            **more,
        }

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
        sums = results.figures.volumes(self.code, scopes)
        apart = np.column_stack(
            [
                departure(sums[:, n + 1], sums[:, 0], self.nation[n + 1], self.nation[0], self.dispersion[n])
                for n in range(len(self.names))
            ]
        )
        thin = is_thin(sums[:, :1] * self.nation[1:] / (self.nation[0] or 1), self.dispersion)
        titles = list(results.settings.titles.values())
        return [
            self._row(
                results.scopes[scope],
                sums[place],
                key=scope,
                thin=thin[place],
                differs=[
                    f"{title.lower()} {'high' if z > 0 else 'low'}"
                    for title, z in zip(titles, apart[place], strict=True)
                    if abs(z) > UNLIKELY
                ],
            )
            for place, scope in enumerate(scopes)
            if sums[place].any()
        ]

    @property
    def candidates(self) -> list[Row]:
        return [row for row in self.rows if row["differs"]]

    def _by_year(self) -> list[Row]:
        names = ["policy_year", "basic_payroll", *(f"basic:{name}" for name in self.names)]
        year_of, *columns = self.results.find("exhibit").columns([self.code], names=names).values()
        figures, years = np.column_stack(columns), sorted(set(year_of.tolist()))
        return [
            self._row(str(year), sums)
            for year in years
            if (sums := figures[year_of == year].sum(axis=0))[0] > 0
        ]

    def _years(self, title: str) -> Block:
        """With one state, the years take the place of the states."""
        results, rows = self.results, self._by_year()
        headings = ["Policy year", exposure_heading(results, self.code), *pure_premium_headings(results)]
        block = Block(title, headings, "" if rows else "There is no experience in this class.")
        for row in [*rows, self._row("All years", self.nation, style="total")] if rows else []:
            block.add(
                row["name"],
                figure(row["exposure"]),
                *pure_premium_cells(results, row),
                style=row.get("style", ""),
            )
        return block

    def exhibit(self, title: str = "") -> Block:
        results = self.results
        if results.sole_state:
            return self._years(title)
        headings = ["State", exposure_heading(results, self.code), *pure_premium_headings(results), "Note"]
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
            block.add(named, figure(row["exposure"]), *pure_premium_cells(results, row), note, style=style)
        if self.rows:
            total = self._row("All states", self.nation)
            block.add(
                total["name"],
                figure(total["exposure"]),
                *pure_premium_cells(results, total),
                "Thin" if self.thin else "",
                style="total",
            )
        return block

    def beside(self, scope: str) -> Block:
        """The class beside its group, its schedule, the present figure and the formula."""
        results, own = self.results, self.results.classes[self.code]
        block = Block("", ["", exposure_heading(results, self.code), *pure_premium_headings(results)])
        for level in ("class", "group", "schedule"):
            try:
                codes = [self.code] if level == "class" else results.figures.members(self.code, level)
            except NoFigureError:
                continue
            key = own["code" if level == "class" else level]
            row = self._row(f"{level.capitalize()} {key}", results.figures.volume(codes, scope))
            block.add(
                Cell(row["name"], link("exhibit", self.slug, **{level: key})),
                figure(row["exposure"]),
                *pure_premium_cells(results, row),
                style=level,
            )
        present, formula = (
            [results.figures.figure_if_any(Recipe(self.code, scope, name, basis)) for name in self.names]
            for basis in ("present", "formula")
        )
        for label, values in {"Present": present, **self._complements(scope), "Formula": formula}.items():
            if any(value is not None for value in values):
                row = {f"pp:{name}": value for name, value in zip(self.names, values, strict=True)}
                block.add(
                    label,
                    "",
                    *pure_premium_cells(
                        results, row | {"pp": None if None in values else sum(filter(None, values))}
                    ),
                )
        for label, weights in self._weights(scope).items():
            block.add(
                label,
                "",
                *(percent(weight, 0) for weight in weights),
                *([""] if len(self.names) > 1 else []),
                style="quiet",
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
        return {label: [part.get(name) for part in parts] for name, label in labels.items()}

    def _weights(self, scope: str) -> dict[str, list[float]]:
        results, method = self.results, self.results.settings.credibility.method
        scope = results.sole_state or scope
        if method in ("standard", "three_way") and scope in results.states:
            parts = rows_for(results.conversion.parts, [self.code], scope)
            state, nation = parts["state_weight"], parts["national_weight"]
            wider = "other states" if method == "three_way" else "the nation"
            weights = {
                "Weight of the class" if results.sole_state else "Weight of the state": state,
                "Weight of countrywide" if results.sole_state else f"Weight of {wider}": nation,
                "Weight of the present": 1 - state - nation,
            }
            return {
                label: values.tolist()
                for label, values in list(weights.items())[: 2 + (method == "three_way")]
                if len(values) and (values is not nation or not results.sole_state or "countrywide" in parts)
            }
        if method == "buhlmann_straub" or (method == "three_way" and scope == NATIONAL):
            own = [results.figures.national[self.code, name]["weight"] for name in self.names]
            rest = "all classes" if method == "buhlmann_straub" else "the present"
            return {"Weight of the class": own, f"Weight of {rest}": [1 - weight for weight in own]}
        return {}

    def charts(self) -> list[str]:
        states = [row for row in self.rows if row["key"] in self.results.states and row["pp"] is not None]
        by_year = self._by_year()
        reference = self._row("", self.nation)["pp"] or 0
        drawn = [
            ("Pure premium by state. Area is volume; the dashes are the nation.", "key", states, CHART),
            ("By policy year", "name", by_year, (max(200, 34 * len(by_year) + 60), CHART[1])),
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
