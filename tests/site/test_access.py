"""Who may do what, route by route; and what no page or file may give away."""

import copy
import io
import re
import zipfile
from urllib.parse import urlsplit

import openpyxl
import pytest
from django.db import transaction
from django.urls import resolve

from ratecouncil.pages.links import link
from revisions.filings import frozen
from tests.filings.steps import pdf_text
from tests.folders import load, two_states
from tests.people import everything_seen_by
from tests.world import World

pytestmark = pytest.mark.slow

SIGNED_IN = "staff member chair reviewer elsewhere admin"
ANYONE, COMMITTEE, VOTERS = f"{SIGNED_IN} stranger", "staff member chair", "member chair"
# Who may GET, who may POST, and the routes. `elsewhere` reviews for another state.
TABLE = [
    (ANYONE, ANYONE, "sign_in second_factor password_reset password_reset_confirm join"),
    ("", ANYONE, "sign_out"),
    (ANYONE, "", "health ready metrics sso_start sso_back api_rates api_timeline"),
    (SIGNED_IN, "", "home account still_here"),
    (SIGNED_IN, SIGNED_IN, "change_password add_second_factor change_second_factor connect_sso notices"),
    ("admin", "", "people lockouts jobs"),
    ("admin", "admin", "invite invite_many person factor_rules remove_factor erase_person"),
    ("", "admin", "withdraw_invitation reset_link lift_lockout disconnect_sso cancel_job retry_job"),
    ("admin staff", "", "audit_log trail"),
    (
        COMMITTEE,
        "",
        (
            "states classes present_rates rules editions revisions revision run_status runs factors loadings"
            " next_step present_pure_premiums relativities factor_grid"
        ),
    ),
    (
        COMMITTEE,
        "",
        (
            "computed_factors working balance exhibit rates rate rating_values class_in_manual worksheets"
            " scenarios compare awaited"
        ),
    ),
    (
        COMMITTEE,
        "",
        (
            "progress first_class preview class_list selections final_lists expected_losses book motions"
            " meetings meeting between_meetings projector motion_rates"
        ),
    ),
    (COMMITTEE, "staff", "settings worksheet worksheet_table"),
    (COMMITTEE, COMMITTEE, "class_sheet group_sheet move_selections add_scenario scenario try_change"),
    (COMMITTEE, COMMITTEE, "try_input rename_scenario delete_scenario"),
    ("", COMMITTEE, "comment withdraw_selection group_preview"),
    ("", VOTERS, "roll_of_meeting call_up"),
    (COMMITTEE, VOTERS, "motion"),
    (VOTERS, VOTERS, "move_factor move_rate_level move_indication move_rest dissent"),
    (COMMITTEE, "chair", "seats"),
    (
        "chair",
        "chair",
        "change_stage undo_decision confirm_stale add_meeting edit_meeting close_meeting resume_meeting",
    ),
    ("", "chair", "reopen_class motion_floor floor decide open_meeting"),
    (
        "staff",
        "",
        (
            "job board reports reported submissions audit_rules differences original template exported"
            " filing_board few_carriers preview_filing carriers"
        ),
    ),
    (
        "staff",
        "staff",
        (
            "regroup add_states edit_states add_classes edit_classes add_present_rates edit_present_rates"
            " add_rules edit_rules"
        ),
    ),
    (
        "staff",
        "staff",
        (
            "carrier mark_carrier merge_carrier purge edit_call withdraw_report withdraw_submission key_card"
            " upload submission new_revision upload_revision next_revision"
        ),
    ),
    (
        "staff",
        "staff",
        (
            "add_factor edit_factor add_loading edit_loading worksheet_parameters adopt_scenario file_state"
            " tokens answer respond withdraw_filing give_reason releases file_states rates_in_force"
            " apply_path date_rates strike_rates archive restore delete_revision"
        ),
    ),
    (
        "",
        "staff",
        (
            "read_rates audit_again accept_ready forget_layouts add_unknown clear_warnings accept discard"
            " export"
            " revoke_token undo_worksheet remove_answer"
        ),
    ),
    ("staff reviewer elsewhere", "", "filings inbox timelines"),
    (
        "staff reviewer",
        "",
        (
            "filing filing_part filed_class filed_document attachment letter_pdf order order_rates"
            " order_class order_document approved approved_document timeline timeline_rates enclosure"
        ),
    ),
    ("staff reviewer", "reviewer", "letters"),
    ("reviewer", "reviewer", "add_item send_objection modify dispose extend"),
    ("reviewer elsewhere", "reviewer elsewhere", "department"),
    ("", "reviewer", "remove_item"),
]
ALLOWED = {
    name: {"get": get.split(), "post": post.split(), "put": [], "delete": []}
    for get, post, names in TABLE
    for name in names.split()
}
# Open to all, and answering so to a token that is not one.
WITHOUT_A_TOKEN = {"join": 404, "api_rates": 401, "api_timeline": 401}
# Not found unless they are set up.
UNSET = dict.fromkeys(["metrics", "sso_start", "sso_back", "connect_sso"], 404)
MARKUP = '=1+1<i x="y">#read("z")'


def status(cast, role, method, url):
    client = getattr(cast, role).client
    cookies = copy.deepcopy(client.cookies)
    with transaction.atomic():
        response = getattr(client, method)(url)
        transaction.set_rollback(True)
    # Signing out, too, is undone.
    client.cookies = cookies
    assert b" object at 0x" not in getattr(response, "content", b""), f"Program text on {url}"
    return 403 if response.get("Location", "").startswith("/sign-in/?next=") else response.status_code


def test_every_route_and_method_as_every_role(cast):
    urls, wrong = World(cast).urls(), []
    assert urls.keys() == ALLOWED.keys()
    for name, url in urls.items():
        for method, allowed in ALLOWED[name].items():
            for role in ANYONE.split() if method in ("get", "post") else ["staff"]:
                got = status(cast, role, method, url)
                if got not in (
                    (200, 204, 302, (WITHOUT_A_TOKEN | UNSET).get(name))
                    if role in allowed
                    else (403, 404, 405)
                ):
                    wrong.append((name, method, role, got))
    assert wrong == []

    other = load(two_states(), "other")
    stems = {
        "/revisions/test/": "/revisions/other/",
        urls["states"].removesuffix("states/"): f"/manuals/{other.manual_id}/",
        urls["edit_call"].removesuffix("edit/"): f"/calls/{other.call_id}/",
    }
    borrowed = {
        name: url.replace(stem, theirs)
        for name, url in urls.items()
        for stem, theirs in stems.items()
        if url.startswith(stem)
        and re.search(r"/[1-9]\d*/", url.removeprefix(stem))
        # Every revision shares the carriers.
        and "/carriers/" not in url
    }
    assert len(borrowed) > 25
    answers = {
        (name, method): status(cast, roles[0], method, url)
        for name, url in borrowed.items()
        for method, roles in ALLOWED[name].items()
        if roles
    }
    assert {key: got for key, got in answers.items() if got != 404} == {}


def as_text(data):
    if data.startswith(b"%PDF"):
        return pdf_text(data)
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return " ".join(archive.read(name).decode() for name in archive.namelist())
    return data.decode()


@pytest.mark.parametrize("roles", ["staff", "member reviewer admin"])
def test_no_carrier_is_given_away_and_what_people_type_stays_text(cast, roles):
    world, leaks, reached = World(cast, MARKUP), set(), set()
    for role in roles.split():
        for url, response in everything_seen_by(getattr(cast, role)):
            reached.add(resolve(urlsplit(url).path).url_name)
            text, name = as_text(response.content), response.get("Content-Disposition", "")
            if re.search(r"Secret Mutual|Hidden Casualty|617,?283|382,?717", text):
                leaks.add(url)
            assert re.fullmatch(r'|attachment; filename="[\w.-]+"', name), url
            assert name or "<i x=" not in text, url
            assert not (
                name.endswith('.csv"') and "original" not in url and re.search(r'(^|,)"?=1\+1', text, re.M)
            ), url
            if name.endswith('.xlsx"'):
                cells = [
                    cell
                    for sheet in openpyxl.load_workbook(io.BytesIO(response.content))
                    for row in sheet.rows
                    for cell in row
                ]
                assert not any(cell.data_type == "f" and "1+1<" in cell.value for cell in cells), url
    assert bool(leaks) == (roles == "staff"), leaks
    assert MARKUP in pdf_text(frozen.files_of(world.filing.latest)["filing.pdf"])
    if roles == "staff":
        # These only lead on, or are linked while a job, an objection or a difference calls for them.
        passing = {"first_class", "job", "exported", "differences", "answer", "respond", "adopt_scenario"}
        # Linked while a worksheet can be applied.
        passing.add("apply_path")
        # The filing's own address shows the same; the others need a restatement, or a second order.
        passing |= {"approved", "preview_filing", "order_document"}
        # For a script, and for those who have a provider, a second factor, a notice or an archive.
        passing |= {"awaited", "still_here", "connect_sso", "change_second_factor", "notices", "restore"}
        unlinked = {
            name
            for name, methods in ALLOWED.items()
            if "staff" in methods["get"] and "stranger" not in methods["get"]
        } - reached
        assert unlinked <= passing
        assert MARKUP in cast.staff.get(link("letters", world.filing.pk))
