"""Swing limits as formulas. The restoring factor is found by halving, one row to a step."""

from typing import Any

from ratecouncil.rows import Row
from revisions.ratemaking.settings import Swing
from revisions.ratemaking.swing import HALVINGS, LARGEST_FACTOR

from .sheet import Formula, Sheet

SWING_COLUMNS: dict[str, tuple[str, int | None]] = {
    "group": ("Swing group", 0),
    "weight": ("Weight", 0),
    "low": ("Lowest allowed", 6),
    "high": ("Highest allowed", 6),
    "limited": ("Within the limits", 6),
}


class SwingSheets:
    def __init__(self, book: Any, sheet: Sheet, rates: list[Row], swing: Swing, groups: list[Row]) -> None:
        headings = {
            "number": ("Group", 0),
            "description": ("Industry group", None),
            "limit": ("Limit", 3),
            "change": ("Change", 3),
            "target": ("Total to keep", 0),
            "direction": ("Direction", 0),
            "factor": ("Restoring factor", 6),
            "down": ("Limit downward", 3),
        }
        self.groups = Sheet(book, "Swing limits", headings)
        search = Sheet(
            book,
            "Swing search",
            {
                "number": ("Group", 0),
                "near": ("Too little", 9),
                "far": ("Enough", 9),
                "short": ("Half-way is too little", 0),
            },
        )
        self.lines = {group["industry_group"]: line for line, group in enumerate(groups, 2)}
        self.by_payroll = {
            row["industry_group"] for row in rates if row["present_rate"] and row["state_payroll"] > 0
        }
        member, weight, present, loaded, low, high = (
            sheet.span(name, 2, len(rates) + 1)
            for name in ("group", "weight", "present", "loaded", "low", "high")
        )
        for line, group in enumerate(groups, 2):
            own = f"({member}={line - 1})*{weight}"
            target, direction = (self.groups.at(name, line) for name in ("target", "direction"))

            def shortfall(factor: str, own: str = own, target: str = target) -> str:
                """Half of low + high + |x − low| − |x − high| is x held between the two."""
                held = f"{low}+{high}+ABS({factor}*{loaded}-{low})-ABS({factor}*{loaded}-{high})"
                return f"({target}-SUMPRODUCT({own}*({held}))/2)"

            near, far = "1", f"{LARGEST_FACTOR}^{direction}"
            for _ in range(HALVINGS):
                short = Formula(f"IF({shortfall('({near}+{far})/2')}*{direction}>{target}*1E-14,1,0)")
                step = search.add(
                    number=Formula(str(line - 1), line - 1), near=Formula(near), far=Formula(far), short=short
                )
                was = {name: f"{search.letters[name]}{step}" for name in ("near", "far", "short")}
                near, far = (
                    formula.format_map(was)
                    for formula in (
                        "IF({short}=1,({near}+{far})/2,{near})",
                        "IF({short}=1,{far},({near}+{far})/2)",
                    )
                )
            found = search.at("far", search.last)
            indicated = f"SUMPRODUCT({own}*{loaded})/SUMPRODUCT({own}*{present})-1"
            set_change = swing.set_change(group["state"], group["industry_group"])
            self.groups.add(
                number=Formula(str(line - 1), line - 1),
                description=group["industry_group"],
                limit=swing.limit,
                down=swing.limit_down or Formula("{limit}", swing.limit),
                change=Formula(indicated, group["group_change"]) if set_change is None else set_change,
                target=Formula(f"SUMPRODUCT({own}*{present})*(1+{{change}})"),
                direction=Formula(f"IF(ABS({shortfall('1')})>{{target}}*1E-13,SIGN({shortfall('1')}),0)"),
                factor=Formula(f"IF(ABS({shortfall(found)})<={{target}}*1E-9,{found},1)", group["factor"]),
            )

    def cells(self, rate: Row, payroll: str) -> Row:
        """For a row of the sheet Rates. A class with no present rate is not limited."""
        if not rate["present_rate"]:
            return {}
        line = self.lines[rate["industry_group"]]
        change, limit, down, factor = (
            self.groups.at(name, line) for name in ("change", "limit", "down", "factor")
        )
        return {
            "group": line - 1,
            "weight": (
                Formula(f"MAX({payroll},0)", max(rate["state_payroll"], 0))
                if rate["industry_group"] in self.by_payroll
                else 1
            ),
            "low": Formula(f"{{present}}*MAX(1+{change}-{down},0)", rate["swing_low"]),
            "high": Formula(f"{{present}}*(1+{change}+{limit})", rate["swing_high"]),
            "limited": Formula(f"MIN(MAX({{loaded}}*{factor},{{low}}),{{high}})", rate["unrounded"]),
        }
