"""The audit's false alarms and its catches, on made-up books that owe nothing to its formulas.

Cases are negative binomial, their costs lognormal with a heavy tail, and each class has its own severity.
`python -m tests.reading.test_audit` prints the figures that docs/audit-rules.md gives.
"""

import numpy as np
import pandas as pd
import pytest

from experience.checks.cards import check_cards
from experience.checks.context import Context
from tests.reading.steps import read

# Each kind's share of cases, the mean cost of one, and the spread of its logarithm.
KINDS = {
    "death": (0.002, 250_000, 0.9),
    "permanent_partial": (0.2, 30_000, 1.2),
    "temporary": (0.798, 4000, 1.3),
}
KEY = ["carrier", "state", "policy_year", "class_code"]
LOSSES = [f"{kind}_losses" for kind in [*KINDS, "medical"]]
SEEDS = range(5)


def book(seed):
    """About 7,700 cards, and the present rates."""
    random = np.random.default_rng(seed)
    classes = pd.DataFrame({"class_code": [f"{n:04}" for n in range(1001, 1101)]}).assign(
        size=random.lognormal(14.5, 1.3, 100),
        frequency=random.lognormal(-13.6, 0.8, 100),
        severity=random.lognormal(0, 0.25, 100),
    )
    states = pd.DataFrame({"state": ["NY", "IL", "PA", "MA"], "level": [1, 0.8, 1.1, 0.7]})
    rates = classes.merge(states, how="cross")
    rates["rate"] = (100 * rates["frequency"] * rates["severity"] * rates["level"] * 25_000).round(2) + 0.01
    cards = rates.merge(pd.DataFrame({"carrier": [f"Made-up {one}" for one in "ABCDEF"]}), how="cross")
    cards = cards[random.random(len(cards)) < 0.8]
    cards = cards.assign(
        **{name: random.lognormal(0, spread, len(cards)) for name, spread in (("book", 1), ("own", 0.2))}
    )
    cards = cards.merge(pd.DataFrame({"policy_year": range(2018, 2022)}), how="cross")
    usual = cards["size"] * cards["book"]
    # Small books swing more.
    cards["payroll"] = (usual * random.lognormal(0, 0.08 + 0.4 / np.sqrt(1 + usual / 3e5))).round() + 1000
    cards["premium"] = (
        (cards["payroll"] * cards["rate"] / 100 * random.lognormal(0, 0.15, len(cards))).round().clip(500)
    )
    mean = cards["payroll"] * cards["frequency"] * cards["own"] * random.gamma(40, 1 / 40, len(cards))
    for kind, (share, cost, spread) in KINDS.items():
        cases = cards[f"{kind}_cases"] = random.poisson(mean * share)
        each = random.lognormal(np.log(cost) - spread**2 / 2, spread, cases.sum())
        total = np.bincount(np.repeat(np.arange(len(cards)), cases), each, len(cards))
        cards[f"{kind}_losses"] = np.ceil(total * cards["severity"] * cards["level"])
    cards["medical_losses"] = (
        cards[LOSSES[:-1]].sum(axis=1) * random.lognormal(-0.6, 0.4, len(cards))
    ).round()
    names = [*KEY, "payroll", "premium", *(f"{kind}_cases" for kind in KINDS), *LOSSES]
    return cards[names].astype(dict.fromkeys(names[4:], "int64")), rates


def rows_of(cards):
    reading = read(cards.to_csv(index=False), given={})
    assert not reading.refused, reading.findings
    return reading


def audit(cards, rates, accepted=None):
    reading = rows_of(cards)
    check_cards(
        reading, Context(rates=rates, cards=pd.DataFrame() if accepted is None else rows_of(accepted).rows)
    )
    return [one for one in reading.findings if one.rule.number > 200]


def times(**factors):
    return lambda card: {name: round(card[name] * factor) for name, factor in factors.items()}


def every(factor, counts):
    return times(**dict.fromkeys([*LOSSES, *(f"{kind}_cases" for kind in KINDS if counts)], factor))


# Each is planted in a card with ten temporary cases or more: about one card in seven.
PLANTS = {
    "252 payroll left out": times(payroll=0, premium=0),
    "253 cases left out": times(temporary_cases=0),
    "254 a sign turned": times(medical_losses=-1),
    "255 premium × 10": times(premium=10),
    "256 one kind's losses × 100": times(temporary_losses=100),
    "256 one kind's losses × 10": times(temporary_losses=10),
    "257 cases and losses × 10": every(10, counts=True),
    "257 medical × 100": times(medical_losses=100),
    "258 payroll and premium × 10": times(payroll=10, premium=10),
    "260 payroll × 100": times(payroll=100),
    "260 payroll ÷ 100": times(payroll=0.01),
}
LATER = {
    "259 payroll × 2 in a second report": times(payroll=2, premium=2),
    "259 losses × 5 in a second report": every(5, counts=False),
}


def second_report(cards, seed):
    """Losses develop, and payroll is audited."""
    random, later = np.random.default_rng(seed), cards.assign(report=2)
    noise = random.lognormal(0.1, 0.5 / np.sqrt(1 + cards["temporary_cases"]))
    later[LOSSES] = cards[LOSSES].mul(noise, axis=0).apply(np.ceil).astype("int64")
    return later.assign(payroll=(cards["payroll"] * random.lognormal(0, 0.02, len(cards))).round())


def planted(cards, plants, seed):
    """Four of each, in different classes and states."""
    large = cards[(cards["temporary_cases"] >= 10) & (cards["policy_year"] > 2018)].sample(
        frac=1, random_state=seed
    )
    places = large.drop_duplicates(["state", "class_code"]).index[: 4 * len(plants)]
    cards, where = cards.copy(), dict(zip(places, list(plants) * 4, strict=True))
    for place, name in where.items():
        for column, value in plants[name](cards.loc[place]).items():
            cards.loc[place, column] = value
    return cards, {place + 2: name for place, name in where.items()}


def measure(seeds):
    """Clean cards flagged and seen; and for each kind of error, whether each was found."""
    flagged = clean = 0
    found = {}
    for seed in seeds:
        first, rates = book(seed)
        for cards, plants, accepted in ((first, PLANTS, None), (second_report(first, seed), LATER, first)):
            cards, where = planted(cards, plants, seed)
            findings = audit(cards, rates, accepted)
            rows = {row for one in findings for _, row in one.of_rows}
            flagged, clean = flagged + len(rows - set(where)), clean + len(cards) - len(where)
            for row, name in where.items():
                found.setdefault(name, []).append(row in rows)
    return flagged, clean, found


@pytest.fixture(scope="module")
def measured():
    return measure(SEEDS[:3])


@pytest.mark.slow
def test_few_clean_cards_are_flagged(measured):
    flagged, clean, _ = measured
    assert flagged < clean / 100


def test_planted_errors_are_found(measured):
    _, _, found = measured
    assert {name for name, each in found.items() if np.mean(each) < 0.75} == set()


@pytest.fixture(scope="module")
def one_error():
    """The rows flagged without it, the findings with it, its place and its size."""
    cards, rates = book(0)
    before = {one.row for one in audit(cards, rates)}
    place = cards["temporary_cases"].idxmax()
    error = 99 * cards.loc[place, "temporary_losses"]
    cards.loc[place, "temporary_losses"] *= 100
    return before, audit(cards, rates), place, error


def test_one_error_is_one_finding(one_error):
    before, findings, place, _ = one_error
    assert [one.row for one in findings if one.row not in before] == [place + 2]


def test_a_large_error_ranks_first_with_its_size_at_stake(one_error):
    _, findings, place, error = one_error
    worst = max(findings, key=lambda one: one.stake)
    assert (worst.row, worst.stake) == (place + 2, pytest.approx(error, rel=0.02))


@pytest.mark.parametrize(("columns", "rule"), [(["payroll"], 260), (LOSSES, 256)])
def test_a_report_in_the_wrong_units_is_one_finding(columns, rule):
    cards, rates = book(1)
    own = (cards["carrier"] == "Made-up A") & (cards["state"] == "NY") & (cards["policy_year"] == 2021)
    findings = audit(cards[own].assign(**{name: cards[name] * 100 for name in columns}), rates, cards[~own])
    assert [(one.rule.number, "off alike" in one.message) for one in findings] == [(rule, True)]


def test_a_small_recovery_hides_no_other_error_on_its_card():
    cards, rates = book(0)
    place = cards["temporary_cases"].idxmax()
    cards.loc[place, ["medical_losses", "payroll"]] = -320, cards.loc[place, "payroll"] * 100
    assert {one.rule.number for one in audit(cards, rates) if one.row == place + 2} == {254, 260}


def test_the_same_cards_under_another_name():
    cards, rates = book(2)
    own = cards[(cards["carrier"] == "Made-up A") & (cards["state"] == "NY")]
    (twin,) = (one for one in audit(own.assign(carrier="Other"), rates, cards) if one.rule.number == 267)
    assert f"“Other” has the same payroll and losses as “Made-up A” on {len(own)} cards" in twin.message
    assert 267 not in {one.rule.number for one in audit(own, rates, cards)}


if __name__ == "__main__":
    flagged, clean, found = measure(range(100, 110))
    print(f"{flagged:,} of {clean:,} clean cards flagged: {flagged / clean:.2%}")
    for name, each in found.items():
        print(f"{name}: {sum(each)} of {len(each)}")
