"""The workbook's sheets of rating values and assigned risk rates."""

from ratecouncil.formats import blank
from ratecouncil.rows import Row
from revisions.ratemaking.class_values import STEPS, StateValues
from revisions.ratemaking.settings import AssignedRisk
from revisions.ratemaking.values.plan import D_PLACES, DOLLAR_TERMS, TITLES
from revisions.ratemaking.values.size_of_loss import Curve
from revisions.ratemaking.values.weights import Constants, ballasts, weights
from revisions.rating_values.blocks import PARAMETERS, group_name
from revisions.rating_values.published import EXCESS_PLACES, HEADINGS, columns_in, values_of, with_values

from .loadings import minimum_formula
from .page import Page, Term, total
from .rates import Workbook
from .sheet import Formula, Sheet, rounded

EXAMPLE_RISK = 100_000


def _excess_ratio(curve: Curve, at: dict[str, str], r: str) -> str:
    pairs = [(at["w1"], at["mu1"], at["sigma1"]), (f"(1-{at['w1']})", at["mu2"], at["sigma2"])][
        : len(curve.lognormals)
    ]

    def survival(x: str) -> str:
        return "+".join(f"{w}*NORMSDIST(({mu}-LN({x}))/{sigma})" for w, mu, sigma in pairs)

    below = "+".join(
        f"{w}*EXP({mu}+{sigma}^2/2)*NORMSDIST((LN({r})-{mu})/{sigma}-{sigma})" for w, mu, sigma in pairs
    )
    body = f"MAX(1-{r}*({survival(r)})-({below}),0)"
    if not curve.a:
        return body
    a, b, m = at["a"], at["b"], at["m"]
    decay = f"IF({m}>0,(1+{m}*({r}-{a})/{b})^(-1/{m}),EXP(({a}-{r})/{b}))"
    return f"IF({r}>{a},({survival(a)})*{b}*{decay},{body})"


class ValueSheets:
    def __init__(self, book: Workbook) -> None:
        self.book, self.places = book, book.settings.rate_places
        self.values, self.rule = (
            values_of(book.results, book.state),
            book.settings.assigned_risk_in(book.state),
        )
        # For the summary: a formula that counts the values which differ from those stated.
        self.differing: Term | None = None

    def _ratios(self, values: StateValues, terms: list[Term]) -> dict[str, list[Term]]:
        """By hazard group: the excess ratios at the split point and the claim limit."""
        page, plan, cells = Page(self.book.book, "Size of loss"), values.plan, {}
        page.head("The curves", "Claim group", *PARAMETERS)
        for curve in plan.curves:
            page.line(curve.claim_group)
            cells[curve.claim_group] = {name: page.put(getattr(curve, name), 4).text for name in PARAMETERS}
        page.head("Excess ratios", "", "Loss weight", "Severity ($)", "Split point", "Claim limit")
        page.line("Limit a claim ($)").column = 3
        limits = [page.put(each, 0) for each in terms] + [
            page.put(each, 0) for each in sorted(set(plan.limits))
        ]
        found = {}
        for group in (group for group in values.groups if plan.claims_of(group)):
            page.line(f"Hazard group {group}" if group else group_name(group, values.groups), bold=True)
            lines = []
            for claims in plan.claims_of(group):
                weight, severity = (
                    page.line(claims.curve.claim_group).put(claims.weight, 4),
                    page.put(claims.severity, 0),
                )
                own = cells[claims.curve.claim_group]
                ratios = (
                    Term(
                        _excess_ratio(claims.curve, own, (at / severity).text), claims.excess_ratio(at.value)
                    )
                    for at in limits
                )
                lines.append([weight, *(weight * page.put(each, 6) for each in ratios)])
            whole, *sums = map(total, zip(*lines, strict=True))
            whole = page.line("All claims", bold=True).put(whole, 4)
            page.column = 3
            means = [page.put(each / whole, 6, bold=True) for each in sums]
            page.line("Excess factors").column = 5
            for each in means[2:]:
                page.put(each.to(EXCESS_PLACES), EXCESS_PLACES)
            found[group] = means[:2]
        return found

    def _level(self, page: Page, values: StateValues) -> tuple[Term, Term]:
        """For the classes rated on payroll, and for those that take no wage factor."""
        book, plan = self.book, values.plan
        if plan.level or values.years.empty:
            typed = page.line(TITLES["level"]).put(plan.level, 6)
            return typed, typed
        page.head("The level", "Policy year", TITLES["level"], "÷ Wage", "Product")

        def span(sheet: Sheet, name: str) -> str:
            return sheet.span(name, 2, sheet.last)

        losses = span(book.losses, "reported")
        losses = f"({losses}-{span(book.losses, 'out')})" if "out" in book.losses.letters else losses
        losses += f"*{span(book.losses, 'ex_medical')}" if "ex_medical" in book.losses.letters else ""
        steps = "".join(
            f"*{span(book.losses, name)}"
            for names in STEPS.values()
            for name in names
            if name in book.loss_factors
        )
        rows = []
        for year, row in values.years.iterrows():
            own = f'({span(book.losses, "year")}="{year}")*{losses}'
            mean = page.line(str(year)).put(
                Term(f"SUMPRODUCT({own}{steps})/SUMPRODUCT({own})", row["level"] * row["wage"]), 6
            )
            rows.append((mean, page.put(mean / page.put(row["wage"], 6), 6)))
        per_unit, on_payroll = (total(column) / len(rows) for column in zip(*rows, strict=True))
        per_unit = page.line("Mean", bold=True).put(per_unit, 6)
        page.column += 1
        return page.put(on_payroll, 6, bold=True), per_unit

    def _weights(self, page: Page, values: StateValues, average: Term) -> None:
        plan = values.plan
        page.head(
            "Weight and ballast",
            note="Type a risk's expected losses. The sheets Weights and Ballasts are as published.",
        )
        at = {
            name: page.line(str(info.title)).put(getattr(plan.constants, name), 3).text
            for name, info in Constants.model_fields.items()
            if name[1] == "_"
        }
        g, e = (average / 1000).text, page.line("Expected losses ($)").put(EXAMPLE_RISK, 0)

        def grown(x: str) -> str:
            top = f"{e.text}*({at[f'{x}_slope']}*{e.text}+{at[f'{x}_top']}*{g})"
            return f"MAX({at[f'{x}_least']}*{g},{top}/({e.text}+{at[f'{x}_bottom']}*{g}))"

        b = page.line("B, before rounding").put(
            Term(grown("b"), float(plan.constants.ballast(e.value, plan.g))), 0
        )
        weight = Term(
            f"({e.text}+{b.text})/({e.text}+{grown('c')})", float(plan.constants.weight(e.value, plan.g))
        )
        page.line("W, before rounding").put(weight, 4)
        for title, make, places in (("Weight", weights, 2), ("Ballast", ballasts, 0)):
            columns = {
                "low": ("Expected losses from ($)", 0),
                "high": ("To ($)", 0),
                "value": (title, places),
            }
            sheet = Sheet(self.book.book, f"{title}s", dict(columns))
            for low, high, value in make(plan.constants, plan.g):
                sheet.add(low=low, high=high, value=value)

    def _experience_rating(
        self, page: Page, values: StateValues, parts: dict[str, list[int]]
    ) -> dict[str, Row]:
        page.head("Experience rating")
        split, limit, average = (
            page.line(f"{TITLES[name]} ($)").put(getattr(values.plan, name), 0) for name in DOLLAR_TERMS
        )
        levels, ratios, found = self._level(page, values), self._ratios(values, [split, limit]), {}
        self._weights(page, values, average)
        for line, (code, own) in enumerate(
            ((row["class_code"], values.classes[row["class_code"]]) for row in self.book.rated), 2
        ):
            if blank(own.unrounded):
                continue
            at_split, at_limit = (each.text for each in ratios[own.hazard_group])
            final = self.book.rates.at("final", line)
            if not values.plan.level:
                at = self.book.parts.at
                final = (
                    "("
                    + "+".join(f"{at('final', one)}/{at('future_amendment', one)}" for one in parts[code])
                    + ")"
                )
            level = levels[code in values.basis.per_unit].text
            found[code] = {
                "expected_loss_rate": Formula(
                    rounded(f"{final}*(1-{at_limit})/{level}", self.places), own.expected_loss_rate
                ),
                "d_ratio": (
                    values.plan.d_ratios.get(code)
                    or Formula(rounded(f"(1-{at_split})/(1-{at_limit})", D_PLACES), own.d_ratio)
                ),
            }
        return found

    def _assigned_risk(self, page: Page, rule: AssignedRisk) -> tuple[str, dict[bool, str]]:
        """The rate's formula, and the minimum premium's by whether the class is rated per head."""
        page.head("Assigned risk")
        rate = rounded(f"{{rate}}*{page.line('Multiple').put(rule.multiple).text}", self.places)
        least, formulas = rule.minimum_premium or (), {}
        at = {
            name: page.line(f"Minimum premium: {name}").put(value, 2).text
            for name, value in least
            if value is not None
        }
        for per_head in (False, True) if at else ():
            multiple = f"MIN({at['multiple']},1)" if per_head else at["multiple"]
            formulas[per_head] = minimum_formula(at | {"multiple": multiple}, "{assigned_risk_rate}")
        return rate, formulas

    def write(self, parts: dict[str, list[int]]) -> None:
        book = self.book
        stated = [book.stated[row["class_code"]] for row in book.rated]
        if not (columns := columns_in(stated, self.places)):
            return
        figures = [name for name, places in columns.items() if places is not None]
        sheet = Sheet(
            book.book,
            "Rating values",
            {"code": ("Class code", None), "rate": ("Rate", self.places)}
            | {name: (HEADINGS[name], places) for name, places in columns.items()}
            | {
                f"was_{name}": (f"{HEADINGS[name]}, as {book.against.word}", columns[name])
                for name in figures
            },
        )
        page = Page(book.book, "Terms", 44)
        worked = self._experience_rating(page, self.values, parts) if self.values else {}
        rate, least = self._assigned_risk(page, self.rule) if self.rule else ("", {})
        for line, row in enumerate(stated, 2):
            code, cells = row["class_code"], dict(worked.get(row["class_code"], {}))
            cells |= {"assigned_risk_rate": Formula(rate, row["assigned_risk_rate"])} if rate else {}
            if least:
                formula = least[book.results.classes[code]["exposure"] == "head"]
                cells["assigned_risk_minimum_premium"] = Formula(
                    formula, row["assigned_risk_minimum_premium"]
                )
            sheet.add(
                code=code,
                rate=Formula(book.rates.at("rate", line), row["rate"]),
                hazard_group=row.get("hazard_group"),
                **cells,
                **{f"was_{name}": row[name] for name in figures},
            )
        pairs = ([sheet.span(f"{side}{name}", 2, sheet.last) for side in ("", "was_")] for name in figures)
        unlike = (f"SUMPRODUCT(1*(ABS({now}-{was})>1E-11))" for now, was in pairs)
        again = with_values(book.results, book.state, stated)
        count = sum(
            one[name] != other[name] for one, other in zip(stated, again, strict=True) for name in figures
        )
        self.differing = Term("+".join(unlike), count)
