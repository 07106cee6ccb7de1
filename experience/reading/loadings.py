"""What a percent means in a loading depends on how the loading applies."""

from experience.findings import Rule
from ratecouncil.figures import Percent, as_factor

from .schema import Reading


def finish_loadings(reading: Reading) -> None:
    rows = reading.rows
    percents = rows[rows["value"].map(lambda value: isinstance(value, Percent)).astype(bool)]
    for place, row in percents[percents["how"].str.endswith("multiplier")].iterrows():
        factor, doubt = as_factor(row["value"])
        rows.loc[place, "value"] = factor
        if doubt:
            rule = Rule.BAD_VALUE if reading.options.strict and factor != row["value"] else Rule.ADJUSTED
            said = f"{row['value']:%} {doubt}. Write {factor} to leave no doubt."
            reading.flag_together(rows.loc[[place]], rule, "value", said)
    reading.flag(
        percents[percents["how"] == "constant"],
        Rule.BAD_VALUE,
        "value",
        lambda row: "A constant is in dollars per $100 of payroll. Write it with no percent sign.",
    )
