from contextlib import suppress

import pytest
from django.core.management import CommandError, call_command

# By table: a file, and a line of what is printed; a faulty row, and what is said of it.
TABLES = {
    "cases": (
        "Carrier,State,Year,Accident,Date,Class,Kind,Indemnity\nA,NY,2020,7,2020-05-01,42,Temporary,$900",
        "A,NY,2020,1,7,2020-05-01,0042,temporary,900",
        ("A,NY,2020,8,2020-05-01,42,Medical only,5", "has no indemnity"),
    ),
    "loss_ratios": (
        "Carrier,State,AY,Age,Paid,Case Outstanding\nA,NY,2020,12,700000,200000",
        "A,NY,2020,2020-12-31,700000,900000",
        ("A,NY,2020,24,0,0", "fall to nothing"),
    ),
    "schedule_w": (
        "Carrier,State,Year,Earned premium,Commission\nA,NY,2020,100,5",
        "A,NY,2020,100,5",
        ("A,NY,2021,100,500", "more than the premium"),
    ),
    "wages": (
        "Carrier,State,Year,Workers,AWW\nA,NY,2020,10,900",
        "A,NY,2020,,all,10,900",
        ("A,NY,2021,10,0", "unlikely as a weekly wage"),
    ),
    "states": (
        "State,Name,Region\nNY,New York,East",
        "NY,New York,East",
        ("IL,Illinois,NY", "cannot be called"),
    ),
    "classifications": ("Code,Description\n42,Gardens", "0042,Gardens", ("4/2,Shops", "not a code")),
    "present_rates": ("State,Class,Rate\nNY,42,$5.39", "NY,0042,5.39", ("NY,42,6", "Repeated")),
    "factors": ("Factor,State,Value\nconversion,IL,1.5", "conversion,IL", ("conversion,NY,0", "above 0")),
    "loadings": (
        "Item,How,Value\ntax,share of rate,2%",
        "tax,share_of_rate,0.02",
        ("Tax,multiplier,1", "capitals"),
    ),
    "present_pure_premiums": (
        "Class,Division,PP\n42,total,1.5",
        "0042,national,total,1.5",
        ("43,total,-1", "is negative"),
    ),
    "countrywide_relativities": ("Class,Relativity\n42,1.5", "0042,,1.5", ("43,0", "not above 0")),
    "rate_changes": (
        "State,Date,Change\nNY,2020-04-01,5%",
        "NY,2020-04-01,0.05,no",
        ("NY,2021-04-01,5", "percent"),
    ),
    "modifications": ("State,Year,Mod\nNY,2020,95%", "NY,2020,0.95", ("NY,2021,95", "near 1")),
}


@pytest.mark.parametrize("table", TABLES)
def test_every_table_is_read_and_audited_with_no_database(table, tmp_path, capsys):
    (text, clean, (faulty, cause)), path = TABLES[table], tmp_path / "sent.csv"
    path.write_text(text)
    call_command("check_file", table, path)
    assert clean in capsys.readouterr().out.splitlines()[1]
    path.write_text(f"{text}\n{faulty}")
    with suppress(CommandError):
        call_command("check_file", table, path)
    assert cause in capsys.readouterr().err
