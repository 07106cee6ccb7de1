"""An authenticator app, written from RFC 6238 and sharing nothing with the site's."""

import base64
import hmac
import re
import time

from ratecouncil.pages.links import link


def code_for(key, ahead=0):
    counter = (int(time.time()) // 30 + ahead).to_bytes(8)
    mac = hmac.digest(base64.b32decode(key.replace(" ", "")), counter, "sha1")
    start = mac[-1] & 15
    return f"{(int.from_bytes(mac[start : start + 4]) & 0x7FFFFFFF) % 10**6:06}"


def key_on(page):
    return re.search(r'id="key">([^<]+)', page.html)[1]


def codes_on(page):
    return re.findall(r"<li><code>([^<]+)", page.html)


def add_factor(person):
    """Gives the key and the recovery codes."""
    page = person.get(link("add_second_factor"))
    return key_on(page), codes_on(page.submit(code=code_for(key_on(page))))
