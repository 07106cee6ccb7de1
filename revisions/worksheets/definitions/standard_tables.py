"""The tables that a law is valued on until users give their own."""

from itertools import pairwise

from ratecouncil.frames import Row

# Greene (1924), Exhibit E, Table A: the percentage of workers at or under 10%, 15% ... 260% of
# the average wage. The rest are put at 300%.
CUMULATIVE = [
    0.02, 0.06, 0.14, 0.32, 0.65, 1.24, 2.20, 3.66, 5.75, 8.56, 12.14, 16.48, 21.52, 27.13, 33.15,
    39.39, 45.68, 51.83, 57.76, 63.31, 68.41, 73.03, 77.15, 80.77, 83.91, 86.61, 88.91, 90.86, 92.49,
    93.85, 94.98, 95.91, 96.68, 97.31, 97.82, 98.24, 98.58, 98.86, 99.08, 99.26, 99.41, 99.53, 99.63,
    99.71, 99.77, 99.82, 99.86, 99.89, 99.92, 99.94, 99.96,
]  # fmt: skip

# Kind, description, cases, weeks, spouse, other dependants. The totals by kind are those of 1920.
# The papers do not give the detail, so it is illustrative.
ACCIDENTS = [
    ("death", "No dependants", 170, 0, 0, 0),
    ("death", "Spouse alone", 180, 750, 1, 0),
    ("death", "Spouse and one child", 130, 700, 1, 1),
    ("death", "Spouse and three children", 196, 650, 1, 3),
    ("death", "Two other dependants", 100, 450, 0, 2),
    ("permanent_total", "Disabled for life", 63, 1000, 0, 0),
    ("major_partial", "Arm or leg", 305, 260, 0, 0),
    ("major_partial", "Hand, foot or eye", 650, 150, 0, 0),
    ("minor_partial", "Thumb or several fingers", 900, 50, 0, 0),
    ("minor_partial", "Finger or toe", 2000, 18, 0, 0),
    ("temporary", "Under half a week", 25_000, 0.3, 0, 0),
    ("temporary", "Half a week to 1 week", 22_000, 0.75, 0, 0),
    ("temporary", "1 to 2 weeks", 20_000, 1.5, 0, 0),
    ("temporary", "2 to 4 weeks", 15_000, 3, 0, 0),
    ("temporary", "4 to 8 weeks", 9000, 5.5, 0, 0),
    ("temporary", "8 to 26 weeks", 3800, 13, 0, 0),
    ("temporary", "Over 26 weeks", 506, 45, 0, 0),
]


def wage_distribution() -> list[Row]:
    multiples = [*(percent / 100 for percent in range(10, 261, 5)), 3.0]
    workers = [round(later - earlier, 2) for earlier, later in pairwise([0, *CUMULATIVE, 100])]
    return [
        {"multiple": multiple, "workers": share} for multiple, share in zip(multiples, workers, strict=True)
    ]


def accident_table() -> list[Row]:
    return [
        dict(zip(("kind", "description", "cases", "weeks", "spouse", "dependants"), row, strict=True))
        for row in ACCIDENTS
    ]
