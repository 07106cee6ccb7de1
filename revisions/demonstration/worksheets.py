"""Made-up inputs for every worksheet that the data does not fill by itself."""

from typing import Any

import tomli_w

from revisions.folder.files import Files

from .generator import LAST_YEAR
from .trades import SCHEDULES

REASON = "Made up for the demonstration"
RULES = """number,title,state,text
1,Basis of premium,,"Premium is charged on each $100 of the business's payroll, at the rate of its class."
2,Governing class,,"A business takes the one class that fits it best. Clerks are rated on their own."
3,Minimum premium,,"No policy is written for less than the minimum premium of its highest rated class."
3,Minimum premium,PA,"No policy is written for less than the minimum premium of its governing class."
"""


def _laws(states: list[str]) -> list[dict[str, Any]]:
    laws = []
    for place, state in enumerate(states):
        law: dict[str, Any] = {
            "state": state,
            "share": (2 / 3, 0.6, 0.55)[place % 3],
            "minimum": 90,
            "maximum": 340 - 20 * (place % 5),
            "waiting_days": 7,
            "retroactive_days": 28,
        }
        law |= {
            "spouse_share": 0.35,
            "dependant_share": 0.1,
            "death_weeks": 500,
            "total_weeks": 700,
            "burial": 1500,
        }
        laws += [
            law | {"effective": "2015-01-01"},
            law | {"effective": f"{LAST_YEAR - place % 3}-07-01", "maximum": law["maximum"] + 30},
        ]
    return laws


def as_worksheets(inputs: dict[str, dict[str, list[dict[str, Any]]]]) -> Files:
    """From the rows of each worksheet's tables."""
    return {
        f"worksheets/{name}.toml": tomli_w.dumps(
            {"tables": {table: [row | {"reason": REASON} for row in rows] for table, rows in tables.items()}}
        ).encode()
        for name, tables in inputs.items()
    }


def worksheet_files(states: list[str]) -> Files:
    inputs: dict[str, dict[str, list[dict[str, Any]]]] = {
        "average-values": {
            "schedules": [
                {"division": "death_and_total", "schedule": one.number, "group": one.industry_group}
                for one in SCHEDULES
            ]
        },
        "law-differentials": {
            "states": [
                {"state": state, "differential": round(1 - 0.07 * (place % 6), 2)}
                for place, state in enumerate(states)
            ]
        },
        "limit-factors": {
            "cases": [
                {"name": f"Maximum of ${most}", "share": 2 / 3, "minimum": 90, "maximum": most, "wage": 440}
                for most in (300, 340, 400)
            ]
        },
        "laws": {"laws": _laws(states)},
        "projection": {
            "rate_changes": [
                {"state": state, "effective": f"{LAST_YEAR}-07-01", "change": 1.03} for state in states[:3]
            ]
        },
        "increasing-cost": {
            "states": [{"state": state, "year": 2 + place % 4} for place, state in enumerate(states)]
        },
        "expense": {
            "grades": [
                {"from": start, "share": share} for start, share in ((0, 0.42), (0.5, 0.37), (2, 0.34))
            ]
        },
        "occupational-disease": {
            "classes": [
                {"class_code": code, "weight": weight}
                for code, weight in (("0601", 2), ("4201", 3), ("4801", 2))
            ]
        },
    }
    return as_worksheets(inputs) | {"rules.csv": RULES.encode()}
