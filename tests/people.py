"""A fixed cast, who use the site through its pages and forms."""

import html
import re
from functools import cached_property
from html.parser import HTMLParser
from urllib.parse import parse_qs, urljoin, urlsplit

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from ratecouncil.accounts.models import User
from ratecouncil.pages.links import link

PASSWORD = "a long test password"
ROLES = {
    "staff": {"role": "staff"},
    "member": {"role": "member"},
    "second": {"role": "member"},
    "third": {"role": "member"},
    "chair": {"role": "chair"},
    "reviewer": {"role": "reviewer", "state": "NY"},
    "elsewhere": {"role": "reviewer", "state": "IL"},
    "admin": {"administrator": True},
}


class Forms(HTMLParser):
    """What a browser would send for each form, untouched."""

    def __init__(self, text):
        super().__init__()
        self.forms, self.open, self.owned = [], None, {}
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "form":
            self.forms.append(
                (attrs.get("method"), attrs.get("action", ""), self.owned.get(attrs.get("id"), {}))
            )
        if tag == "input" and "form" in attrs:
            self.owned.setdefault(attrs["form"], {})[attrs["name"]] = attrs.get("value", "")
            return
        if not self.forms or "disabled" in attrs:
            return
        fields, name = self.forms[-1][2], attrs.get("name")
        if tag == "input" and name and attrs.get("type") != "file":
            if attrs.get("type") not in ("checkbox", "radio"):
                fields[name] = attrs.get("value") or ""
            elif "checked" in attrs:
                fields.setdefault(name, []).append(attrs.get("value", "on"))
        elif tag in ("select", "textarea"):
            self.open = (tag, name)
        elif tag == "option" and self.open and ("selected" in attrs or self.open[1] not in fields):
            fields[self.open[1]] = attrs["value"]

    def handle_data(self, data):
        if self.open and self.open[0] == "textarea":
            self.forms[-1][2][self.open[1]] = data.strip()

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None


class Page:
    def __init__(self, person, response):
        self.person, self.response, self.status = person, response, response.status_code
        self.url = response.wsgi_request.get_full_path()

    @cached_property
    def html(self):
        """Less the line breaks that the templates' formatter puts in tags and around their text."""
        text = self.response.content.decode()
        if "text/html" not in self.response.get("Content-Type", ""):
            return text
        text = re.sub(r"<[a-z][^>]*\n[^>]*>", lambda tag: re.sub(r'(?<=["\w])\s*\n\s+', " ", tag[0]), text)
        return re.sub(r"(<(?:td|th|a|button|output)\b[^>]*>)\s+", r"\1", text)

    @cached_property
    def text(self):
        return " ".join(
            html.unescape(
                re.sub(r'(?s)<details class="glossary">.*?</details>|<[^>]+>', " ", self.html)
            ).split()
        )

    def __contains__(self, words):
        return words in self.text

    def __repr__(self):
        return f"<{self.status} {self.url}: {self.text[:3000]}>"

    def follow(self, words):
        for address, label in re.findall(r'<a [^>]*?href="([^"]*)"[^>]*>(.*?)</a>', self.html, re.S):
            if " ".join(html.unescape(label).split()).startswith(words):
                address = html.unescape(address)
                return self.person.get(self.url.partition("?")[0] * address.startswith("?") + address)
        raise AssertionError(f"No link “{words}” on {self}")

    def submit(self, to="", /, **fields):
        """The first form that is sent to an address ending in `to`; with none given, to this page."""
        for method, action, sent in Forms(self.html).forms:
            if method == "post" and (action.endswith(to) if to else action in ("", self.url)):
                return self.person.post(action or self.url, sent | fields, referer=self.url)
        raise AssertionError(f"No form to “{to}” on {self}")

    def confirm(self, **fields):
        """Tick the box under a question about a likely slip, and send the form again."""
        token = re.search(r'name="sure" value="(\w+)"', self.html)
        assert token, f"No question on {self}"
        return self.submit(sure=token[1], **fields)


class Person:
    def __init__(self, user=None):
        self.user, self.client = user, Client()
        if user:
            self.client.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def get(self, url, **query):
        return Page(self, self.client.get(url, query or None, follow=True))

    def post(self, url, data=None, referer=""):
        page = Page(self, self.client.post(url, data or {}, follow=True, headers={"Referer": referer}))
        # As a browser does once the worker has done, which here it has by the time that the page comes.
        return page.submit() if b" data-resend" in page.response.content else page


class Cast:
    def __init__(self):
        self.users = {
            name: User.objects.create(
                pk=pk, username=name, name=f"Test {name}", email=f"{name}@example.invalid", **fields
            )
            # The same ids in every test, since rows that are put back name them.
            for pk, (name, fields) in enumerate(ROLES.items(), 900_001)
        }

    def __getattr__(self, name):
        person = Person(None if name == "stranger" else self.users[name])
        setattr(self, name, person)
        return person


def file(data, name="file.csv"):
    return SimpleUploadedFile(name, data)


def sit(cast, slug="test", present=("member", "second", "third"), **fields):
    """Opens a meeting, takes the roll, and gives the meeting's page."""
    page = (
        cast.chair.get(link("add_meeting", slug))
        .submit(**{"title": "Spring meeting"} | fields)
        .submit("open/")
    )
    return page.submit("roll/", present=[cast.users[name].pk for name in present]) if present else page


def everything_seen_by(person, but="^/static/"):
    """Follows every link that `but` does not match, and gives each answer."""
    waiting, seen = ["/"], set()
    while waiting:
        url = waiting.pop()
        parts = urlsplit(url)
        query = parse_qs(parts.query)
        shape = (
            re.sub(r"/\d{4}/", "/CODE/", parts.path),
            *(tuple(query.get(key, [])) for key in ("export", "by", "download")),
        )
        if shape in seen or re.search(but, url):
            continue
        seen.add(shape)
        response = person.get(url).response
        assert response.status_code == 200, url
        yield url, response
        if "html" in response["Content-Type"]:
            waiting += [
                urljoin(response.wsgi_request.get_full_path(), html.unescape(found))
                for found in re.findall(r'(?:href|hx-get)="([^"#]+)', response.content.decode())
            ]
