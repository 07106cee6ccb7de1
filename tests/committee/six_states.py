"""A made-up revision of six states in two regions, in which the formula gives each state its own figure."""

import random

from tests.folders import folder

REGIONS = {
    "NY": "Eastern",
    "PA": "Eastern",
    "NJ": "Eastern",
    "IL": "Central",
    "OH": "Central",
    "WI": "Central",
}
NAMES = ["New York", "Pennsylvania", "New Jersey", "Illinois", "Ohio", "Wisconsin"]
COSTS = {"0001": 1.5, "0002": 0.9, "0003": 0.6, "0004": 2.2}


def six_states(**settings):
    """Unless `settings` balance it or limit its swings, each rate is its pure premium over 0.8."""
    draw, cards, rates = random.Random(30), [], []
    for state in REGIONS:
        for code, cost in COSTS.items():
            level = cost * draw.uniform(0.7, 1.4)
            rates.append(f"{state},{code},{cost / 0.8:.2f}")
            for carrier in "ABCD":
                payroll = draw.randrange(8_000_000, 12_000_000)
                losses = [
                    round(payroll * level * share * draw.uniform(0.9, 1.1) / 100) for share in (0.6, 0.4)
                ]
                cards.append(
                    f"{carrier},{state},2020,{code},{payroll},{losses[0] // 3000},{losses[0]},{losses[1]}"
                )
    own = {
        "balance": False,
        "credibility": {"method": "three_way", "standard": 400},
        "divisions": [
            {"name": name, "kinds": [name], "conversion": "entered"} for name in ("temporary", "medical")
        ],
    }
    return folder(
        own | settings,
        states="state,name,region\n"
        + "\n".join(f"{state},{name},{REGIONS[state]}" for state, name in zip(REGIONS, NAMES, strict=True)),
        classifications="code,description\n0001,Bakeries\n0002,Foundries\n0003,Shops\n0004,Quarries",
        cards="carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses,medical_losses\n"
        + "\n".join(cards),
        factors="factor,value\nconversion,1\ntranslation,1",
        loadings="item,how,value\nexpense,share_of_rate,0.2",
        present_rates="state,class_code,rate\n" + "\n".join(rates),
    )
