from functools import lru_cache
from typing import Any
from urllib.parse import quote, urlencode

from django.urls import Resolver404, resolve, reverse

from ratecouncil.accounts.models import User


@lru_cache(maxsize=20_000)
def _path(name: str, args: tuple[Any, ...]) -> str:
    return reverse(name, args=args)


def link(name: str, /, *args: Any, **query: Any) -> str:
    """A route's address, with the query parameters that have a value."""
    filled = {key: value for key, value in query.items() if value not in (None, "")}
    return _path(name, args) + (f"?{urlencode(filled, doseq=True, quote_via=quote)}" if filled else "")


@lru_cache(maxsize=20_000)
def _needs(path: str) -> dict[str, Any]:
    try:
        return dict(getattr(resolve(path).func, "needs", {}))
    except Resolver404:
        return {}


def may_open(user: User, url: str, method: str = "GET") -> bool:
    """Asked of the view itself, so that a link is shown exactly when it would work."""
    if not url or not user.is_authenticated:
        return False
    path = url.partition("#")[0].partition("?")[0]
    return not path or user.can(_needs(path).get(method) or "")
