"""The whole pipeline, against the method worked a second time in exact fractions."""

import csv
import io
from collections import Counter, defaultdict
from fractions import Fraction

from tests.folders import computed, made_up, rates

DIVISIONS = {
    "death_and_total": ("death", "permanent_total"),
    "all_other": ("permanent_partial", "temporary"),
    "medical": ("medical",),
}


def half_up(value, places):
    return Fraction(int(value * 10**places + Fraction(1, 2)), 10**places)


def table(files, name):
    return list(csv.DictReader(io.StringIO(files[f"{name}.csv"].decode())))


def differential(codes, payroll, losses, state):
    def largest(where):
        return sorted(
            (code for code in codes if payroll[where, code]), key=lambda code: (-payroll[where, code], code)
        )[:75]

    basis = [code for code in largest(state) if code in largest("NY")][:20]
    weight = {
        code: Fraction(payroll["NY", code], payroll["NY", code] + payroll[state, code]) for code in basis
    }
    assert len(basis) >= 5
    return half_up(
        sum((1 - w) * losses["NY", code] for code, w in weight.items())
        / sum(w * losses[state, code] for code, w in weight.items()),
        3,
    )


def by_hand(files):
    classes = {row["code"]: row for row in table(files, "classifications")}
    states = [row["state"] for row in table(files, "states")]
    values = {row["schedule"]: int(row["value"]) for row in table(files, "factors")}
    selected = {
        (row["class_code"], row["division"]): Fraction(row["pure_premium"])
        for row in table(files, "selections")
    }
    payroll, cases, losses = Counter(), Counter(), defaultdict(Counter)
    for card in table(files, "cards"):
        key = card["state"], card["class_code"]
        payroll[key] += int(card["payroll"])
        cases[key] += int(card["death_cases"]) + int(card["permanent_total_cases"])
        for division, kinds in DIVISIONS.items():
            losses[division][key] += sum(int(card[f"{kind}_losses"]) for kind in kinds)

    final = Counter()
    for division, actual in losses.items():
        averaged = division == "death_and_total"
        fellows = {
            code: tuple(
                other
                for other in classes
                if averaged or classes[other]["conversion_group"] == row["conversion_group"]
            )
            for code, row in classes.items()
        }
        basic, translation = {}, {}
        for state in states:
            for codes in set(fellows.values()):
                factor = 1 if averaged or state == "NY" else differential(codes, payroll, actual, state)
                basic |= {
                    (state, code): (
                        cases[state, code] * values[classes[code]["schedule"]]
                        if averaged
                        else actual[state, code] * factor
                    )
                    for code in codes
                }
                translation[state, codes] = half_up(
                    Fraction(sum(actual[state, code] for code in codes))
                    / sum(basic[state, code] for code in codes),
                    3,
                )
        national = {
            code: half_up(
                Fraction(100 * sum(basic[state, code] for state in states))
                / sum(payroll[state, code] for state in states),
                2,
            )
            for code in classes
        }
        for state in states:
            own = {
                code: selected.get((code, division), national[code]) * translation[state, fellows[code]]
                for code in classes
            }
            ratio = sum(actual[state, code] for code in classes) / sum(
                payroll[state, code] * own[code] / 100 for code in classes
            )
            for code in classes:
                final[state, code] += own[code] * half_up(min(max(ratio, Fraction(3, 4)), Fraction(5, 4)), 3)
    loading = {
        code: (Fraction("1.05") if row["schedule_rated"] == "yes" else 1) / Fraction("0.62")
        for code, row in classes.items()
    }
    return {
        key: float(half_up(value * loading[key[1]] + Fraction("0.01"), 2)) for key, value in final.items()
    }


def test_every_rate_agrees_to_the_cent():
    files = made_up(selected=0.5, classes=140, states=12)
    expected = by_hand(files)
    assert len(expected) == 140 * 12
    assert rates(computed(files)[1]) == expected
