"""Members who use a real server over HTTP, as their browsers would."""

import html
import http.client
import random
import re
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlencode

from django.conf import settings
from django.db import connection, transaction
from django.test import Client

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Role
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require
from revisions.committee.docket import dockets
from revisions.committee.floor import Rulings, Status
from revisions.editing.changes import changed
from revisions.models import Revision

HOST, TOKEN = "127.0.0.1", "a" * 32
PATIENCE, MOST_WAITS = 120, 5
MARK = re.compile(r'id="run" data-mark="([^"]*)"')
FAULTS = (OSError, http.client.HTTPException, RefusalError)


def percentile(times: list[float], share: float = 0.95) -> float:
    return sorted(times)[min(int(share * len(times)), len(times) - 1)]


@contextmanager
def serving() -> Iterator[int]:
    """`serve`; or with Redis, the web server and a worker as the image runs them. Gives the port."""
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    commands = [["django", "serve", "--port", str(port)]]
    if settings.REDIS_URL:
        commands = [
            ["gunicorn", "-c", "python:ratecouncil.gunicorn", "--bind", f"{HOST}:{port}"],
            ["celery", "-q", "-A", "ratecouncil", "worker", "--concurrency", "1"],
        ]
    with ExitStack() as stack:
        for command in commands:
            process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
            )
            stack.callback(process.terminate)
        for _ in range(PATIENCE * 10):
            with suppress(OSError), socket.create_connection((HOST, port)):
                break
            time.sleep(0.1)
        else:
            raise RefusalError("The server did not start.")
        yield port


def _wait_until(done: Callable[[], bool], otherwise: str) -> None:
    for _ in range(PATIENCE * 50):
        if done():
            return
        time.sleep(0.02)
    raise RefusalError(otherwise)


def _delay(status_line: str) -> float:
    return 0.5 if "delay:500ms" in status_line else 2


class Member:
    def __init__(self, meeting: "Meeting", number: int, role: Role = Role.MEMBER) -> None:
        user = User.objects.get_or_create(username=f"benchmark-{role}-{number}", defaults={"role": role})[0]
        client = Client()
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        self.meeting = meeting
        self.slug = meeting.revision.slug
        self.random = random.Random(number)
        # The page in view, and the status line's mark when it was drawn.
        self.showing, self.mark, self.rest_until = "", "", 0.0
        self.headers = {
            "Cookie": f"sessionid={client.cookies['sessionid'].value}; csrftoken={TOKEN}",
            "X-CSRFToken": TOKEN,
            "Content-Type": "application/x-www-form-urlencoded",
        }

    def ask(self, path: str, form: dict[str, str] | None = None, **headers: str) -> tuple[float, str]:
        started = time.perf_counter()
        server = http.client.HTTPConnection(HOST, self.meeting.port, timeout=PATIENCE)
        try:
            body = urlencode(form) if form else None
            server.request("POST" if form else "GET", path, body, self.headers | headers)
            response = server.getresponse()
            text = response.read().decode()
        finally:
            server.close()
        # A form that comes back asks the member to look again, which is no error.
        require(response.status in (200, 302), f"{path} answered {response.status}")
        return time.perf_counter() - started, text

    def view(self, page: str) -> float:
        code = self.random.choice(self.meeting.codes)
        state = self.random.choice(self.meeting.states)
        paths = [
            link("class_sheet", self.slug, code),
            link("preview", self.slug, code, **{"value-indemnity": f"{self.random.uniform(0.1, 3):.2f}"}),
            link("rates", self.slug, state=state),
            link("rate", self.slug, state, code),
        ]
        return self.open(paths[self.meeting.PAGES.index(page)])[0]

    def open(self, path: str) -> tuple[float, str]:
        seconds, text = self.ask(path)
        if mark := MARK.search(text):
            self.showing, self.mark = path, mark[1]
            # A browser's first poll comes this long after the page.
            self.rest_until = time.monotonic() + _delay(text)
        return seconds, text

    def poll(self) -> float:
        """As static/pages.js does: a new mark fetches the figures again. Gives the wait until the next."""
        line = self.ask(link("run_status", self.slug), None, **{"HX-Request": "true"})[1]
        if (mark := MARK.search(line)) and mark[1] != self.mark and time.monotonic() > self.rest_until:
            seconds, page = self.open(self.showing)
            self.rest_until = max(self.rest_until, time.monotonic() - seconds + min(30 * seconds, 10))
            if preview := re.search(r'id="preview" hx-get="([^"]*)"', page):
                self.ask(html.unescape(preview[1]))
        return _delay(line)

    def awaiting(self, path: str) -> tuple[list[float], str]:
        """The page, and again whenever a worker has made what it waits for. Gives each request's time."""
        times = []
        for _ in range(MOST_WAITS):
            seconds, page = self.ask(path)
            times.append(seconds)
            if "progress awaited" not in page:
                return times, page
            self.meeting.wait_for_jobs()
        raise RefusalError(f"{path} is still waiting for a worker.")

    def send(self, path: str, **typed: str) -> float:
        """The page's form, with its hidden fields."""
        fields = re.findall(
            r'<input\s+type="hidden"\s+name="([^"]*)"\s+value="([^"]*)"', self.awaiting(path)[1]
        )
        return self.ask(path, {name: html.unescape(value) for name, value in fields} | typed)[0]

    def select(self, code: str) -> float:
        """The time of the save alone."""
        path = link("class_sheet", self.slug, code)
        page = self.open(path)[1]
        seen = dict(re.findall(r'name="(seen|gave|once)"[^>]* value="([^"]*)"', page))
        given = re.search(r'id="gives-indemnity">([\d.]+)', page)
        # Near what the sheet gives, or it would be questioned and not saved.
        value = float(given[1] if given else 1) * self.random.uniform(0.8, 1.2) + 0.01
        return self.ask(
            path, seen | {"value-indemnity": f"{value:.2f}", "reason": "Benchmark", "then": "stay"}
        )[0]


class Meeting:
    PAGES = ("Class sheet", "Preview", "Rate sheet", "Explanation")

    def __init__(self, port: int, revision: Revision, members: int) -> None:
        self.port, self.revision = port, revision
        self.codes, self.states = (
            list(rows.values_list("code", flat=True))
            for rows in (revision.manual.classes, revision.manual.states)
        )
        self.members = [Member(self, number) for number in range(members)]
        # A member's figure for a concealed class would wait for a second, and move no rate.
        self.chair = Member(self, 0, Role.CHAIR)

    def reopened(self) -> "Meeting":
        """A figure for an adopted class would wait as a rival, and move no rate."""
        self._reopen()
        self.wait_for_rates()
        return self

    @transaction.atomic
    def _reopen(self) -> None:
        rulings, found = Rulings(), dockets(self.revision, self.codes).values()
        if closed := [line for docket in found if not docket.reopened for line in docket.adopted]:
            rulings.rule(closed, Status.REOPENED)
            rulings.enter(User.objects.get(username=f"benchmark-{Role.MEMBER}-0"), self.revision)

    def wait_for_rates(self) -> None:
        versions = Revision.objects.filter(pk=self.revision.pk).values_list("version", "run__version")
        _wait_until(lambda: len(set(versions.get())) == 1, "The rates were not recomputed.")

    def wait_for_jobs(self) -> None:
        active = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
        _wait_until(lambda: not active.exists(), "The jobs did not end.")

    def sit(self, seconds: int) -> tuple[list[float], list[str], int]:
        """Each member polls and acts every 2 s. One act in twenty is a save. A full run comes every 10 s."""
        times: list[float] = []
        errors: list[str] = []
        for member in self.members:
            member.view("Class sheet")
        runs, start = self.revision.runs.count(), time.monotonic()

        def act(member: Member) -> None:
            first = member.random.uniform(0, 2)
            for turn in range(seconds // 2):
                time.sleep(max(start + first + 2 * turn - time.monotonic(), 0))
                try:
                    saving = member.random.random() < 0.05
                    times.append(
                        self.chair.select(member.random.choice(self.codes))
                        if saving
                        else member.view(member.random.choice(self.PAGES))
                    )
                except FAULTS as error:
                    errors.append(str(error))

        def watch(member: Member) -> None:
            wait = random.uniform(0, 2)
            while time.monotonic() + wait < start + seconds:
                time.sleep(wait)
                try:
                    wait = member.poll()
                except FAULTS as error:
                    errors.append(str(error))

        with ThreadPoolExecutor(2 * len(self.members)) as pool:
            acting = [pool.submit(deed, member) for member in self.members for deed in (act, watch)]
            for _ in range(seconds // 10):
                with transaction.atomic():
                    changed(self.revision, None)
                time.sleep(10)
            for each in acting:
                each.result()
        connection.close()
        require(self.revision.runs.count() > runs, "No recompute ran during the meeting. Is the broker up?")
        return times, errors, self.revision.runs.count() - runs
