"""Who may use the page: its own origin and no other site, and off loopback only with the token.

A browser sends a host's cookies to all of its ports, so the token is never put in one. The script
keeps it in its origin's storage and sends it in a header. What the browser fetches by itself, the
page's fixed files, opens to a cookie that is derived from the token and is good for nothing else.
"""

import hmac
import ipaddress
import os
import re
import secrets
from contextlib import suppress
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from ledsink.errors import InputError

TOKEN_VARIABLE = "LEDSINK_HTTP_TOKEN"
SHORTEST_TOKEN, LONGEST_TOKEN = 16, 256
#: A script cannot give a WebSocket a header, so it offers the token as a second subprotocol.
SUBPROTOCOL = "ledsink"

_COOKIE_S = 365 * 86_400
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:]+))(?::\d{1,5})?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "ledsink",
}


class Guard:
    """For a server that listens on `host` and `port`. Raises InputError for an unfit token."""

    def __init__(self, host: str, port: int) -> None:
        self._token = None if _is_loopback(host) else _choose_token()
        self._cookie_name = f"ledsink-{port}"
        self._cookie = hmac.new((self._token or "").encode(), b"files", "sha256").hexdigest()
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        if self._token:
            self.url += f"?token={quote(self._token, safe='')}"

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not self._token and not _names_loopback(host):
            raise web.HTTPForbidden(
                text="this page answers only to localhost, or to a loopback address"
            )
        if not self._is_own(request, host):
            raise web.HTTPForbidden(text="this request comes from another site")
        if self._token and not self._has_token(request, self._token):
            raise web.HTTPUnauthorized(
                text="this page needs its token; open the whole address that ledsink printed",
                headers={"WWW-Authenticate": "Bearer"},
            )
        response = await handler(request)
        if self._token and request.path == "/":
            response.set_cookie(
                self._cookie_name, self._cookie, max_age=_COOKIE_S, httponly=True, samesite="Lax"
            )
        return response

    def _is_own(self, request: web.Request, host: str) -> bool:
        """A request with neither header is no browser's, or is a plain GET that changes nothing."""
        schemes = ("http", "https") if self._token else ("http",)  # A proxy may add TLS.
        own = [f"{scheme}://{host}" for scheme in schemes]
        if any(origin.lower() not in own for origin in request.headers.getall("Origin", ())):
            return False
        is_link = (request.method, request.path) == ("GET", "/")
        return is_link or request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")

    def _has_token(self, request: web.Request, token: str) -> bool:
        headers = request.headers
        offers = [
            (request.query.get("token", ""), token),
            (headers.get("Authorization", ""), f"Bearer {token}"),
            (
                headers.get("Sec-WebSocket-Protocol", "").replace(" ", ""),
                f"{SUBPROTOCOL},{token.encode().hex()}",
            ),
        ]
        # Not with a wrong token in the address, which the script would keep in place of its own.
        is_file = re.fullmatch(r"/(static/[\w.]+)?", request.path) and "token" not in request.query
        if is_file and request.method in ("GET", "HEAD"):
            offers.append((request.cookies.get(self._cookie_name, ""), self._cookie))
        return any(given.isascii() and hmac.compare_digest(given, right) for given, right in offers)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    """No framing, no script but the page's own, and nothing for other origins."""
    response.headers.update(_HEADERS)


def _choose_token() -> str:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},{LONGEST_TOKEN}}}", token):
        raise InputError(
            f"${TOKEN_VARIABLE} must be {SHORTEST_TOKEN} to {LONGEST_TOKEN} ASCII characters with "
            f"no space, and it has {len(token):,} characters; change it, or unset it to get a "
            "random token"
        )
    return token or secrets.token_urlsafe(18)


def _is_loopback(address: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(address).is_loopback
    return False


def _names_loopback(host: str) -> bool:
    """Any other name may be a site's own, which its owner has pointed here (DNS rebinding)."""
    if not (match := _HOST.fullmatch(host)):
        return False
    return match[2] in ("localhost", "localhost.") or _is_loopback(match[1] or match[2])
