"""The client's address, which only a trusted proxy may give."""

from ipaddress import IPv4Address, IPv6Address, ip_address

from django.conf import settings
from django.http import HttpRequest
from django.utils.deprecation import MiddlewareMixin


def _parsed(text: str) -> IPv4Address | IPv6Address | None:
    """Some proxies add the port."""
    text = text.strip()
    if text.startswith("[") or text.count(":") == 1:
        text = text.rpartition("]" if text.startswith("[") else ":")[0].lstrip("[")
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_trusted(peer: str) -> bool:
    """A proxy on a Unix socket has no address."""
    address = _parsed(peer)
    return any(address is None or address in network for network in settings.TRUSTED_PROXIES)


def client_address(peer: str, forwarded: str) -> str:
    """From the right, since whatever lies beyond the last trusted proxy is the client's own to invent."""
    for hop in reversed(forwarded.split(",")):
        if not is_trusted(peer) or not (address := _parsed(hop)):
            break
        peer = str(address)
    return peer


def untrusted_proxy(request: HttpRequest) -> str:
    """The address of a proxy that passed this request on, and whose word was not taken."""
    peer = request.META.get("PEER_ADDR", "")
    return peer if "X-Forwarded-For" in request.headers and not is_trusted(peer) else ""


class ProxyMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        peer = request.META["PEER_ADDR"] = request.META.get("REMOTE_ADDR", "")
        request.META["REMOTE_ADDR"] = client_address(peer, request.headers.get("X-Forwarded-For", ""))
