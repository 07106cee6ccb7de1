"""Reading settings from the environment. An empty variable counts as unset, as Compose passes it."""

import ipaddress
import math
import os
import re
import zoneinfo
from collections.abc import Callable, Collection
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import parse_qs, quote, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

YES, NO = {"true", "yes", "y", "on", "ok", "1"}, {"false", "no", "n", "off", "0", ""}
SYSTEM_ZONES = Path("/usr/share/zoneinfo")
# It ends at the last "@" before the options. In "host:5432/name?user=a@b", there is none.
WITH_PASSWORD = re.compile(
    r"(?P<user>[\w+]+://[^:/\[]*:)(?!\d+/[^@?]*\?\w+=)(?P<password>.*?)(?P<host>@[^@?]*(\?\w+=.*)?)"
)
Settings = dict[str, Any]


def refuse(name: str, value: str, expected: str) -> NoReturn:
    raise ImproperlyConfigured(f"{name} has “{value}”, which is not {expected}.")


def text(name: str, default: str = "") -> str:
    """As it is: django-environ would take a leading $ for the name of another variable."""
    return os.environ.get(name) or default


def words(name: str) -> list[str]:
    return text(name).replace(",", " ").split()


def flag(name: str) -> bool:
    value = text(name).strip().lower()
    if value not in YES | NO:
        refuse(name, value, "true or false")
    return value in YES


def number(name: str, default: float, *, zero: bool = False) -> float:
    try:
        value = float(text(name, str(default)))
    except ValueError:
        value = math.nan
    if not (0 < value <= 100_000 or (zero and value == 0)):
        refuse(name, text(name), f"a number {'from' if zero else 'above'} 0 and up to 100000")
    return value


def networks(name: str) -> list[ipaddress.IPv4Network | ipaddress.IPv6Network]:
    found = []
    for word in words(name):
        try:
            found.append(ipaddress.ip_network(word, strict=False))
        except ValueError:
            refuse(name, word, "an address such as 10.0.0.5, or a network such as 10.0.0.0/24")
    return found


def time_zone(name: str) -> str:
    """Django refuses a name that the system's files lack, so an old one is given as its successor."""
    zone = text(name, "UTC").strip()
    try:
        zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        refuse(name, zone, "a time zone such as America/New_York")
    if not SYSTEM_ZONES.exists() or (SYSTEM_ZONES / zone).exists():
        return zone
    rules = files("tzdata").joinpath("zoneinfo/tzdata.zi").read_text()
    renamed = re.search(rf"^L (\S+) {re.escape(zone)}$", rules, re.MULTILINE)
    return renamed[1] if renamed else zone


def _url(name: str) -> str:
    """With its password escaped, since a "/", "?" or "#" would end it."""
    url = text(name).strip()
    found = WITH_PASSWORD.fullmatch(url)
    return found["user"] + quote(found["password"], safe="%") + found["host"] if found else url


def _server(name: str, url: str, schemes: Collection[str], parse: Callable[[str], Settings]) -> Settings:
    """A refusal never quotes the value, as the library's own errors do."""
    if url.partition("://")[0] in schemes:
        with suppress(ValueError):
            return parse(url)
    raise ImproperlyConfigured(
        f"{name} is not of the form scheme://user:password@host:port, with a known scheme."
    )


def database(name: str) -> Settings:
    return _server(name, _url(name), Env.DB_SCHEMES, Env.db_url_config)


def mail_server(name: str) -> Settings:
    """django-environ takes smtps for STARTTLS. Everywhere else, it is TLS from the start."""
    return _server(name, re.sub("^smtps:", "smtp+ssl:", _url(name)), Env.EMAIL_SCHEMES, Env.email_url_config)


def broker_url(name: str) -> str:
    """Unless it is told otherwise, Celery takes any certificate from a Redis that it reaches by TLS."""
    url = _url(name)
    parts = urlsplit(url)
    if parts.scheme != "rediss" or "ssl_cert_reqs" in parse_qs(parts.query):
        return url
    return url + ("&" if parts.query else "?") + "ssl_cert_reqs=required"


def issuer(name: str) -> str:
    """The provider's keys come from here, so only this machine's may be reached without TLS."""
    url = text(name).strip().removesuffix("/.well-known/openid-configuration")
    parts = urlsplit(url)
    local = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "localhost", "::1")
    if url and parts.scheme != "https" and not local:
        refuse(name, url, "an address that starts with https://")
    return url
