import pytest

from ratecouncil.accounts.models import User
from ratecouncil.pages.links import link
from revisions.committee.progress import statuses
from revisions.demonstration.loading import SINGLE, SLUG, load_demonstration
from revisions.filings.checklist import Checklist
from revisions.filings.models import Filing
from revisions.models import Revision
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.steps import PATH
from tests.folders import results
from tests.people import Person


@pytest.mark.slow
def test_the_demonstration_shows_everything(db):
    sign_ins = load_demonstration()
    assert load_demonstration() == sign_ins
    assert "Waiting for you" in Person().get("/").submit(username=sign_ins[0][1], password=sign_ins[0][2])
    assert set(Filing.objects.values_list("status", flat=True)) == set(Filing.Status.values) - {"vacated"}
    standing = list(statuses(results(Revision.objects.get(slug=SLUG))).values())
    assert (len(standing), standing.count("provisional")) == (150, 75)
    member = Person(User.objects.get(username="member"))
    assert all(
        words in member.get("/") for words in ("is in progress", "1 motion for your vote", "Made-up data")
    )
    single = Revision.objects.get(slug=SINGLE)
    assert [step.status for step in PATH.now(single)] == ["Applied"] * 8
    assert [check.fault for check in Checklist(results(single)).of("NY") if check.fault] == []
    for name in WORKSHEETS:
        page = member.get(
            link(
                "worksheet",
                SINGLE if name in ("statewide", "excess", "rating-values", "assigned-risk") else SLUG,
                name,
                state="PA",
            )
        )
        assert "<table" in page.html.partition('id="working"')[2].partition('class="part"')[0], name
