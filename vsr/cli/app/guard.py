"""Who may ask. The app reads and writes the user's files, and any web page can send requests to this computer."""

import secrets

from flask import Flask, Response, abort, request

HOST = "127.0.0.1"
MOST_BYTES = 1_000_000
"""Of a request's body."""

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:; "
        "media-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(site: Flask, port: int, token: str) -> None:
    """Refuse every request that lacks the token as its path's first part, or that names another host or origin."""
    hosts = {f"{name}:{port}" for name in (HOST, "localhost")}
    hosts |= {host.removesuffix(":80") for host in hosts}  # a browser leaves the usual port out

    @site.before_request
    def check() -> None:
        host = request.headers.get("Host")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "vsr answers only its own page on this computer")
        given = request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            abort(403, "this is not the app's present address: use the one that vsr app has printed")

    @site.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
