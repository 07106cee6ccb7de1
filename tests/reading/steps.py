from experience.reading.cards import CARDS
from experience.reading.reader import read_table
from experience.reading.schema import Options

FORM = {"carrier": "A", "state": "NY", "policy_year": "2021"}


def read(data, schema=CARDS, **options):
    """Cards take what they lack from a form."""
    options = ({"given": FORM} if schema is CARDS else {}) | options
    return read_table(data.encode() if isinstance(data, str) else data, schema, Options(**options))


def said(reading, severity=("error", "warning")):
    return [str(one) for one in reading.findings if one.rule.severity in severity]


def figures(reading, *names):
    """By code, with money in dollars."""
    assert not reading.refused, said(reading)
    schema, rows = reading.schema, reading.rows
    values = [rows[name] / 100 if schema[name].type == "money" else rows[name] for name in names]
    values = [
        each.astype(float) if schema[name].type == "number" else each
        for name, each in zip(names, values, strict=True)
    ]
    return sorted(zip(rows[schema.anchor], *values, strict=True))
