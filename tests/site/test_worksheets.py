"""The worksheets, through their pages."""

import pandas as pd
import pytest
from django.db import transaction

from ratecouncil.pages.links import link
from revisions.editing.changes import begin_change
from revisions.worksheets.catalogue import WORKSHEETS
from tests.folders import TOTAL, csv, folder, load, outside, published, rates_of, results, two_states
from tests.people import file


def page(cast, name, slug="test", **query):
    return cast.staff.get(link("worksheet", slug, name, **query))


def fill(cast, name, table, text, slug="test"):
    done = cast.staff.get(link("worksheet_table", slug, name, table)).submit(
        file=file(csv(text)), reason="From the paper"
    )
    assert "Changed" in done
    return done


def factors(revision, name, *keys):
    return {
        row[:-1] if len(keys) > 1 else row[0]: row[-1]
        for row in revision.factors.filter(factor=name).values_list(*keys, "value")
    }


def test_every_worksheet_says_what_it_lacks_on_an_empty_revision(cast):
    cast.staff.get(link("new_revision")).submit(
        title="Test", policy_years="2020", preset="1923", states=["NY"]
    )
    for name, sheet in WORKSHEETS.items():
        shown = page(cast, name)
        assert sheet.title in shown
        assert 'class="notice' in shown.html or name in ("limit-factors", "occupational-disease"), shown
        for table in sheet.tables:
            assert cast.staff.get(link("worksheet_table", "test", name, table.name)).status == 200


def test_a_row_is_typed_applied_and_linked_back_to(cast):
    revision = load(two_states({"factor_places": 6}, factors=""))
    grid = page(cast, "law-differentials").follow("Edit")
    row = {"0-state": "IL", "0-differential": "1.37", "0-special": "1.05"}
    assert "“x” is not a number" in grid.submit(reason="Ryan", **row | {"0-special": "x"})
    assert "Give the reason" in grid.submit(**row)
    grid.submit(reason="Ryan's figures", **row).submit(reason="As in 1917")
    assert factors(revision, "conversion", "state") == {"IL": 0.766423}
    assert ("IL", "0001") in rates_of(revision)
    assert "Ryan's figures" in cast.member.get(link("factors", "test")).follow("Law differentials")


def test_greenes_exhibit_c(cast):
    revision = load(folder({"policy_years": [1918, 1919, 1920, 1921]}))
    fill(
        cast,
        "projection",
        "years",
        "state,year,losses,conversion,premium,payroll_factor,collected\nNY,1921,319250,.997,519722,.993,.951\nNY,1922,428604,1,609930,1,1",
    )
    shown = fill(
        cast,
        "rate-level",
        "states",
        "state,pure_premium,manual,collectible,loading,wage_change,basis\nNY,.837,1.588,1.510,1.667,1.012,two",
    )
    assert all(ratio in shown for ratio in ("52.7%", "58.7%", "70.3%"))

    def row(label):
        return [
            float(each)
            for each in shown.text.partition("(Greene's Exhibit C)")[2].partition(label)[2].split()[1:7]
        ]

    assert [row(label)[0] for label in ("Latest year", "Latest five years")] == pytest.approx(
        [1.334, 1.066], abs=0.002
    )
    assert row("Latest two years") == pytest.approx([1.224, 1.012, 1.239, 1.088, 1.144, 1.728], abs=0.0021)
    assert row("Keying rule") == row("Latest two years")
    shown.submit(reason="As the committee chose")
    assert factors(revision, "projection", "state")["NY"] == pytest.approx(1.239, abs=0.002)


def test_schedule_p_is_developed_from_an_upload(cast):
    rows = pd.read_csv(outside("wkcomp_pos.csv")).query("DevelopmentYear <= 1997")
    call = pd.DataFrame(
        {
            "carrier": rows["GRCODE"],
            "state": "NY",
            "policy_year": rows["AccidentYear"],
            "valued": rows["DevelopmentYear"].astype(str) + "-12-31",
            "paid_losses": rows["CumPaidLoss_D"],
        }
    )
    load(folder(loss_ratios=call.to_csv(index=False)))
    shown = cast.staff.get(link("worksheet_parameters", "test", "development")).submit(losses="paid_losses")
    assert "Weighted by volume 2.201 1.315 1.150 1.081 1.047 1.032 1.025 1.020 1.010" in shown


def test_successive_reports_develop_the_cards_and_moving_data_is_shown_beside_the_adopted(cast):
    head = "carrier,state,policy_year,report,class_code,payroll,medical_losses\n"
    revision = load(
        folder(
            {"policy_years": [2019, 2020]},
            cards=head + "A,NY,2019,1,0001,1000,100\nA,NY,2019,2,0001,1000,120\nA,NY,2020,1,0001,1000,50",
        )
    )
    cast.staff.get(link("worksheet_parameters", "test", "development")).submit(source="cards").submit(
        reason="Second reports"
    )
    assert rates_of(revision) == {("NY", "0001"): 9.00}
    assert "Applied, and" not in cast.member.get(link("worksheets", "test"))
    cast.staff.get(link("upload", revision.call_id, "cards")).submit(
        files=file(csv(head + "A,NY,2019,2,0001,1000,130"))
    ).submit("accept/")
    assert "the data has moved: 1 value" in cast.staff.get(link("worksheets", "test"))
    assert "development NY, policy year 2020 1.300 1.200 differs" in page(cast, "development")


def test_indemnity_and_medical_develop_apart(cast):
    cards = "carrier,state,policy_year,report,class_code,payroll,temporary_losses,medical_losses\n"
    cards += "A,NY,2019,1,0001,1000,100,100\nA,NY,2019,2,0001,1000,150,110\nA,NY,2020,1,0001,1000,20,100"
    revision = load(folder({"policy_years": [2020]}, cards=cards))
    cast.staff.get(link("worksheet_parameters", "test", "development")).submit(source="cards")
    page(cast, "development", indication="development").submit(reason="As Goddard has it")
    assert rates_of(revision) == {("NY", "0001"): 14.00}


def test_an_override_is_of_one_cell_and_can_be_taken_back(cast):
    expenses = "carrier,state,calendar_year,premium,acquisition,administration,inspection,"
    expenses += "claim_adjustment,state_taxes,other_taxes\n"
    expenses += "A,NY,2020,2000,350,160,40,140,30,30\nA,IL,2020,1000,175,80,20,70,30,15"
    revision = load(two_states(schedule_w=expenses))
    # Michelbacher's 38%, and 39% for a state that taxes at 3%.
    assert all(words in page(cast, "expense") for words in ("Total 38.00%", "Illinois 3.00% 39.00%"))
    grid = link("worksheet_table", "test", "expense", "items")
    assert "Total 35.50%" in cast.staff.get(grid).submit(reason="A new scale", **{"0-selected": "0.15"})
    assert revision.worksheets.get().overrides["items"] == [
        {"item": "acquisition", "selected": 0.15, "reason": "A new scale"}
    ]
    cast.staff.get(grid).submit(reason="Not yet", **{"0-use": "restore"}).submit(reason="From Schedule W")
    assert rates_of(revision)["IL", "0002"] == 1.64


def test_graded_expense_and_occupational_disease(cast):
    revision = load(two_states())
    fill(cast, "expense", "grades", "from,share\n0,.5\n1.5,.2").submit(reason="Small risks cost more")
    # 1.50 ÷ 0.5 + 0.50 ÷ 0.8
    assert [rates_of(revision)["NY", code] for code in ("0001", "0002")] == [2.00, 3.63]
    # Expected losses are 55,000, of which class 0002 has 30,000.
    fill(cast, "occupational-disease", "classes", "class_code\n0002").submit(reason="Dust")
    assert dict(revision.loadings.filter(how="multiplier").values_list("class_code", "value")) == {
        "": 1.01,
        "0002": 1.0283,
    }


def test_increasing_cost_in_an_acts_fourth_year(cast):
    revision = load(two_states())
    fill(cast, "increasing-cost", "states", "state,year\nNY,4\nIL,9").submit(reason="Ryan")
    assert factors(revision, "projection", "state") == {"NY": 1.275, "IL": 1.29}


def test_a_dated_law_is_priced_by_kind_and_policy_year(cast):
    revision = load(two_states({"policy_years": [2019, 2020, 2021]}))
    fill(cast, "laws", "wages", "state,year,wage\nNY,2021,500")
    fill(
        cast, "laws", "laws", "state,effective,share\nNY,2000-01-01,.5\nNY,2020-07-01,.55\nNY,2025-01-01,.66"
    )
    cast.staff.get(link("worksheet_parameters", "test", "laws")).submit(as_of="2024-01-01")
    page(cast, "amendments").submit(reason="The act of 2020")
    assert factors(revision, "amendment", "policy_year") == {2019: 1.086, 2020: 1.011, 2021: 1}
    assert factors(revision, "future_amendment", "state") == {"NY": 1.2}


@pytest.mark.slow
def test_greenes_seven_factors_divide_out_what_is_entered(cast):
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses,medical_losses\n"
    cards += "A,NY,2020,0001,1000,10,50,300\nA,IL,2020,0001,1000,10,50,100"
    divisions = [{"name": "indemnity", "kinds": ["temporary"]}, {"name": "medical", "kinds": ["medical"]}]
    wages = "carrier,state,year,workers,average_wage\nA,NY,2020,500,500\nA,IL,2020,500,400"
    revision = load(
        two_states(
            {"divisions": divisions},
            cards=cards,
            wages=wages,
            factors="factor,state,loss,value\namendment,IL,temporary,1.25",
        )
    )
    fill(cast, "laws", "laws", "state,effective,share\nNY,2000-01-01,.6\nIL,2000-01-01,.5")
    page(cast, "seven-factors").submit(reason="From the laws")
    found = factors(revision, "conversion", "state", "loss")
    # Benefits of 300 a week against 200, less the 1.25 already entered.
    assert [found["IL", loss] for loss in ("payroll", "temporary", "medical")] == [1.25, 1.2, 3]
    assert [
        factors(revision, "translation", "state", "loss")["IL", loss] for loss in ("indemnity", "medical")
    ] == [0.833, 0.417]
    # With a week's wait, 53% of the illustrative table's accidents are compensable.
    fill(cast, "laws", "laws", "state,effective,waiting_days\nIL,2000-01-01,7")
    assert "IL 2020 10.00 53.0% 5.30 5.660" in page(cast, "medical")


def test_goddards_classes(cast):
    revision = load(published("policy-year-trend-1939"), "test")
    shown = page(cast, "goddard")
    assert "0001 5,000,000 0.600 0.700 0.714" in shown
    shown = cast.staff.get(link("worksheet_parameters", "test", "goddard")).submit(factor="1.2")
    assert all(f"0.600 {figure} 0.720" in shown for figure in ("0.700", "0.710", "0.732"))
    with transaction.atomic():
        begin_change(revision)
        revision.factors.all().delete()
    cast.staff.get(link("worksheet_parameters", "test", "trend")).submit(period="1").submit(reason="By year")
    # 19,800 on 2,800,000 in 1936, against 16,200 on 3,200,000 in 1932.
    assert factors(revision, "trend", "policy_year")[1932] == 1.397


@pytest.mark.slow
def test_a_class_is_excluded_from_the_differential(cast):
    cards = "carrier,state,policy_year,class_code,payroll,medical_losses\n" + "".join(
        f"A,NY,2020,000{n},1000,{20 if n < 3 else 80}\nA,IL,2020,000{n},1000,10\n" for n in (1, 2, 3)
    )
    revision = load(
        two_states(
            {"divisions": [TOTAL | {"conversion": "differential"}], "differential": {"fewest_classes": 2}},
            cards=cards,
            factors="",
        )
    )
    assert "3 4.000 1.0000" in page(cast, "differentials")
    fill(cast, "differentials", "classes", "class_code,treatment\n0003,excluded").submit(
        reason="Peculiar to New York"
    )
    assert results(revision).conversion.differentials["value"].tolist() == [2]


def test_ryans_tests(cast):
    revision = load(two_states())
    assert "Total 70,000 60,000 70,000" in page(cast, "old-and-new")
    page(cast, "differential-test", indication="graduated").submit(reason="By band")
    assert set(factors(revision, "translation", "band_from").items()) == {(0, 0.5), (2, 0.5)}


def test_figures_that_move_before_they_are_applied_are_not_applied(cast):
    revision = load(two_states())
    seen = fill(cast, "increasing-cost", "states", "state,year\nNY,4")
    fill(cast, "increasing-cost", "states", "state,year\nNY,1")
    assert "The figures have moved" in seen.submit(reason="Ryan")
    assert not factors(revision, "projection", "state")


def test_goddards_serious_cases_in_massachusetts(cast):
    cards = """
        carrier,state,policy_year,class_code,payroll,death_cases,permanent_total_cases,major_partial_cases,death_losses
        A,NY,1929,0001,1000000000,300,70,800,1
        B,NY,1929,0002,504000000,42,7,15,1
        A,NY,1935,0001,1073000000,179,13,452,1
        A,NY,1936,0001,1200000000,190,6,469,1
        A,NY,1937,0001,1000,,1,1,1
    """
    serious = {"name": "serious", "kinds": ["death", "permanent_total", "major_partial"]}
    load(folder({"policy_years": [1929, 1935, 1936, 1937], "divisions": [serious]}, cards=cards))
    shown = page(cast, "serious-cases")
    assert "1929 342 77 815 1,234 1,504,000,000 0.820 1935 179 13 452 644 1,073,000,000 0.600" in shown
    assert "665 1,200,000,000 0.554 1937 – 1 1 – 1,000 –" in shown


def test_goddards_permanent_total_cases_on_two_reports(cast):
    first = {2286: 9540, 2585: 5300, 3724: 23725, 5403: 4500, 8233: 14366, 8291: 4500, 9015: 4500, 9052: 4500}
    second = {3: 9063, 6: 4500, 2216: 14147, 2286: 10091, 2303: 13612, 2413: 13997, 3724: 23725}
    second |= {5403: 4500, 7500: 11263, 8008: 4500, 8037: 9776, 8039: 11044, 9052: 8270}
    head = (
        "carrier,state,policy_year,report,class_code,payroll,permanent_total_cases,permanent_total_losses\n"
    )
    cards = head + "".join(
        f"A,NY,1935,{report},{code:04},100000,1,{cost}\n"
        for report, cases in enumerate([first, second], 1)
        for code, cost in cases.items()
    )
    codes = "code\n" + "".join(f"{code:04}\n" for code in first | second)
    revision = load(folder({"policy_years": [1935]}, classifications=codes, cards=cards))
    shown = page(cast, "successive-reports")
    assert "2286 1 9,540 1 10,091" in shown
    assert "Total 8 70,931 13 138,488 Cost per case 8,866 10,653" in shown
    late = file(csv(head + "Late One,NY,1935,1,0003,100000,0,0"))
    cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=late).submit("accept/")
    assert "every carrier has sent reports 1 and 2" in page(cast, "successive-reports")
