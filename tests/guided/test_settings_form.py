import pytest

from ratecouncil.audit.models import Event
from ratecouncil.pages.links import link
from tests.folders import load, two_states

SETTINGS = link("settings", "test")


@pytest.fixture
def revision(cast):
    return load(two_states())


def stored(revision):
    revision.refresh_from_db()
    return revision.settings


def test_settings_take_dollars_commas_percentages_and_spans(cast, revision):
    typed = {"case_limit": "$500,000", "credibility.standard": "1,082", "swing.limit": "25%"}
    typed |= {"policy_years": "2020 to 2024", "credibility.standards": "Total = 1,500"}
    page = cast.staff.get(SETTINGS).submit(**typed | {"swing.states": "NY: Making = +5%; IL: Making = -2%"})
    now = stored(revision)
    assert (now.case_limit, now.credibility.standard, now.swing.limit) == (500_000, 1082, 0.25), page
    assert (now.policy_years, now.credibility.standards) == ([2020, 2021, 2022, 2023, 2024], {"total": 1500})
    assert now.swing.states == {"NY": {"Making": 0.05}, "IL": {"Making": -0.02}}


def test_saving_the_form_as_it_is_shown_changes_nothing(cast):
    swing = {"limit": 0.07, "states": {"NY": {"Making": -0.029}}}
    revision = load(two_states({"swing": swing, "case_limit": 1234567.5, "credibility": {"standard": 1082}}))
    before, version = revision.settings, revision.version
    assert "The settings are saved" in cast.staff.get(SETTINGS).submit()
    assert (stored(revision), revision.version) == (before, version)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"balance_limit": "150%"}, "Balance limit: it must be 100% or less."),
        ({"swing.limit_down": "10%"}, "Swing limit: it must be given."),
        ({"basic_years": "1999"}, "Basic years: 1999 is not one of the policy years."),
        ({"division0.name": "all losses"}, "Divisions, 1, name: use only letters"),
    ],
)
def test_a_refusal_names_the_setting_by_its_title(cast, revision, typed, said):
    assert said in cast.staff.get(SETTINGS).submit(**typed)


def test_the_log_names_a_change_by_its_title(cast, revision):
    cast.staff.get(SETTINGS).submit(**{"swing.limit": "15%"})
    assert Event.objects.filter(what="Changed “Swing limit” from blank to 15%").exists()


def test_saving_after_a_colleague_keeps_what_they_changed_elsewhere(cast, revision):
    mine = cast.staff.get(SETTINGS)
    cast.staff.get(SETTINGS).submit(**{"swing.limit": "15%", "loss_costs": "on", "division0.label": "Whole"})
    refused = mine.submit(rate_places="3")
    assert "“Swing limit” from blank to 15%" in refused
    refused.submit()
    now = stored(revision)
    assert (now.rate_places, now.swing.limit, now.loss_costs, now.titles) == (
        3,
        0.15,
        True,
        {"total": "Whole"},
    )


@pytest.mark.parametrize(
    ("how", "typed", "value"), [("share_of_rate", "2.5%", 0.025), ("multiplier", "+20%", 1.2)]
)
def test_a_loading_takes_a_percentage_by_its_kind(cast, revision, how, typed, value):
    cast.staff.get(link("add_loading", "test")).submit(item="more", how=how, value=typed)
    assert revision.loadings.get(item="more").value == value


def test_a_share_is_listed_as_a_percentage(cast, revision):
    assert "expense Share of the rate 20.0%" in cast.member.get(link("loadings", "test"))


def test_nobody_is_asked_to_vouch_for_a_figure_that_would_be_refused(cast, revision):
    page = cast.staff.get(SETTINGS).submit(case_limit="(3)")
    assert ("must be above 0" in page, "tick this" in page) == (True, False)
