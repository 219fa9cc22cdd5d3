"""Refuses every request that does not come from the preview's own page.

The server listens on loopback, but any site that the user visits can send requests there. DNS
rebinding shows in `Host`. A cross-site request shows in `Origin` or, for an image, a sound or a
script, in `Sec-Fetch-Site`.
"""

import re

from aiohttp import web
from aiohttp.typedefs import Handler

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]+)?")
"""The accepted `Host` headers. Any port will do, since an editor or SSH may forward ours."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@web.middleware
async def only_our_page(request: web.Request, handler: Handler) -> web.StreamResponse:
    headers = request.headers
    host = headers.get("Host", "").lower()
    if not _OWN_HOST.fullmatch(host):
        raise web.HTTPForbidden(text="The preview answers only to 127.0.0.1 and localhost.")
    # A link may lead to the page, and an editor may show it in a frame. Neither can read it.
    opens_the_page = request.path == "/" and headers.get("Sec-Fetch-Mode") == "navigate"
    from_elsewhere = headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
    other_origin = headers.get("Origin", f"http://{host}") != f"http://{host}"
    if other_origin or (from_elsewhere and not opens_the_page):
        raise web.HTTPForbidden(text="The preview answers only to its own page.")
    return await handler(request)


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
