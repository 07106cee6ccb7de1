"""A made-up state with rating values. The expected figures come from SciPy's lognormal."""

from decimal import ROUND_HALF_UP, Decimal

from scipy import stats

from ratecouncil.pages.links import link
from revisions.folder.export import export_files
from tests.filings.steps import (
    table,
)
from tests.folders import ADOPTED, csv, two_states
from tests.people import file
from tests.pricing.steps import entered

CURVES = [
    {"claim_group": "Fatal", "severity": 200_000, "mu1": -0.5, "sigma1": 1},
    {"claim_group": "=Other", "severity": 10_000, "mu1": -1.125, "sigma1": 1.5},
]
MIXES = [
    {"hazard_group": "A", "claim_group": "Fatal", "loss_weight": 0.1},
    {"hazard_group": "A", "claim_group": "=Other", "loss_weight": 0.9},
    {"hazard_group": "B", "claim_group": "Fatal", "loss_weight": 0.3},
    {"hazard_group": "B", "claim_group": "=Other", "loss_weight": 0.7, "severity": 20_000},
]
TERMS = {"state": "NY", "split_point": 15_000, "claim_limit": 250_000, "average_claim": 12_200}
ASSIGNED = {"state": "NY", "multiple": 2.5, "constant": 160, "times": 200, "cap": 1000}
CLASSES = "code,description,hazard_group\n0001,Bakeries,A\n0002,Foundries,B\n0003,Shops,A"
# The level is 1.25 x 1.1 x 0.96 = 1.32. The projection stays in, and the future amendment comes out.
FACTORS = """
    factor,state,value
    conversion,IL,2
    development,NY,1.25
    amendment,NY,1.1
    trend,NY,0.96
    projection,NY,1.05
    future_amendment,NY,1.2
"""
COLUMNS = ["rate", "expected_loss_rate", "d_ratio", "assigned_risk_rate", "assigned_risk_minimum_premium"]


def above(limit, severity, sigma):
    curve = stats.lognorm(sigma, scale=severity * 2.718281828459045 ** (-(sigma**2) / 2))
    return 1 - (curve.expect(ub=limit) + limit * curve.sf(limit)) / severity


def excess(group, limit):
    fatal, other = {"A": (0.1, 10_000), "B": (0.3, 20_000)}[group]
    return fatal * above(limit, 200_000, 1) + (1 - fatal) * above(limit, other, 1.5)


def cents(value):
    return Decimal(f"{value:.9f}").quantize(Decimal("0.01"), ROUND_HALF_UP)


def truth(level=1, split=15_000, multiple="2.5", most=99):
    found = []
    for group, selected in (("A", 1), ("B", 2), ("A", 0.5)):
        rate, within = min(cents(selected * 1.05 * 1.2 * level), cents(most)), 1 - excess(group, 250_000)
        ratio = cents(0.41 if selected == 0.5 else (1 - excess(group, split)) / within)
        assigned = cents(rate * Decimal(multiple))
        found.append(
            [
                rate,
                cents(selected * 1.05 * level * within / 1.32),
                ratio,
                assigned,
                min(int(160 + 200 * assigned), 1000),
            ]
        )
    return [[str(each) for each in row] for row in found]


def figures(rows):
    return [[str(row[name]) for name in COLUMNS] for row in rows]


def files(settings=None, **tables):
    own = {
        "curves": CURVES,
        "mixes": MIXES,
        "terms": [TERMS],
        "classes": [{"class_code": "0003", "d_ratio": 0.41}],
    }
    made = two_states(
        {"loss_costs": True} | (settings or {}), selections=ADOPTED, classifications=CLASSES, factors=FACTORS
    )
    return made | entered("rating-values", **own | tables) | entered("assigned-risk", states=[ASSIGNED])


def exported(revision, state="NY"):
    return [row for row in table(export_files(revision)["results/rates.csv"]) if row["state"] == state]


def fill(cast, name, text, worksheet="rating-values"):
    return cast.staff.get(link("worksheet_table", "test", worksheet, name)).submit(
        file=file(csv(text)), reason="Ours"
    )
