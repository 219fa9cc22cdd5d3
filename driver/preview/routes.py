"""The HTTP routes of the preview.

    /  and  /NAME               The files of `page/`, which are all read at the start
    /status                     A WebSocket that sends each new status, and takes `messages`
    /takes/ID                   The description of a take
    /takes/ID/chunks/NUMBER     A chunk of its sound
    /takes/ID/outline           Its waveform, streamed as it is rendered
    /takes/ID/file              The file that `itmoc SCORE` would write: WAV, or the `?format=`

Only the latest good take is served. For a chunk or an outline, `mute` and `solo` are hexadecimal
masks of the mixer's rows. Rendering runs on other threads, and stops when the page stops waiting.
"""

import asyncio
import os
import re
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.resources import files
from threading import Event
from typing import TypeVar
from urllib.parse import quote

from aiohttp import web

from itmoc.backends import BACKENDS
from itmoc.files.outputs import writing
from itmoc.preview.guard import add_headers, only_our_page
from itmoc.preview.messages import answer
from itmoc.preview.recompiler import Recompiler
from itmoc.preview.sound import CHUNK, Reader, ReaderPool, page_frames
from itmoc.preview.status import status_of
from itmoc.preview.take import Buttons, Take
from itmoc.support.diagnostics import CompileError
from itmoc.support.wording import choices

_T = TypeVar("_T")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
"""The content types, by extension. On Windows, `mimetypes` often calls JavaScript plain text."""
_BINARY = "application/octet-stream"


class Routes:
    def __init__(self, recompiler: Recompiler) -> None:
        self.recompiler = recompiler
        self._readers = ReaderPool()
        self._pages: set[asyncio.Event] = set()
        """An event for each open page, which is set when that page needs a new status."""

    def application(self) -> web.Application:
        app = web.Application(middlewares=[only_our_page])
        app.on_response_prepare.append(add_headers)
        for file in (files("itmoc.preview") / "page").iterdir():
            if kind := _TYPES.get(os.path.splitext(file.name)[1]):
                path = "/" if file.name == "index.html" else f"/{file.name}"
                app.router.add_get(path, _constant(file.read_bytes(), kind))
        for path, handler in (
            ("/status", self.status),
            ("/takes/{id}", self.description),
            ("/takes/{id}/chunks/{number:[0-9]{1,9}}", self.chunk),
            ("/takes/{id}/outline", self.outline),
            ("/takes/{id}/file", self.file),
        ):
            app.router.add_get(path, handler, allow_head=False)
        return app

    def announce(self) -> None:
        for page in self._pages:
            page.set()

    async def status(self, request: web.Request) -> web.StreamResponse:
        socket, due = web.WebSocketResponse(compress=False), asyncio.Event()
        await socket.prepare(request)

        async def send() -> None:
            with suppress(ConnectionError):
                while True:
                    due.clear()
                    await socket.send_json(status_of(self.recompiler))
                    await due.wait()

        self._pages.add(due)
        sending = asyncio.create_task(send())
        try:
            async for message in socket:
                if message.type is web.WSMsgType.TEXT:
                    await asyncio.to_thread(answer, message.data, self.recompiler)
        finally:
            sending.cancel()
            self._pages.remove(due)
        return socket

    async def description(self, request: web.Request) -> web.StreamResponse:
        state = self.recompiler.state
        _requested(state.take, request)
        return web.Response(body=state.description, content_type=_BINARY)

    async def chunk(self, request: web.Request) -> web.StreamResponse:
        take = _requested(self.recompiler.state.take, request)
        number = int(request.match_info["number"])
        if number * CHUNK >= page_frames(take.signal):
            raise web.HTTPNotFound(text="The piece is over by then.")
        reader = self._readers.borrow(take, _buttons(take, request), number)
        samples = await self._rendering(take, reader.abandoned, lambda: reader.samples(number))
        self._readers.give_back(reader)
        return web.Response(body=samples, content_type=_BINARY)

    async def outline(self, request: web.Request) -> web.StreamResponse:
        take = _requested(self.recompiler.state.take, request)
        reader = Reader(take, _buttons(take, request))
        response = web.StreamResponse(headers={"Content-Type": _BINARY})
        await response.prepare(request)
        with suppress(ConnectionError, web.HTTPUnprocessableEntity):
            while columns := await self._rendering(take, reader.abandoned, reader.outline):
                await response.write(columns)
            if reader.buttons == take.buttons:
                warnings = await self._rendering(take, reader.abandoned, reader.warnings)
                self.recompiler.add_diagnostics(take, warnings)
        return response

    async def file(self, request: web.Request) -> web.StreamResponse:
        """Sends the take as a file, by way of a temporary one, since a backend must seek."""
        take, abandoned = _requested(self.recompiler.state.take, request), Event()
        if (format := request.query.get("format", "wav")) not in take.formats:
            raise web.HTTPBadRequest(text=f"`format` must be {choices(take.formats)}.")
        stem = (
            os.path.splitext(take.name)[0] if take.options.piece == "main" else take.options.piece
        )
        export, name = take.export(abandoned), stem + BACKENDS[format].extensions[0]
        with tempfile.TemporaryFile() as file:

            def write() -> None:
                with export.piece.report, writing(name):
                    export.write(format, file)
                    file.flush()

            await self._rendering(take, abandoned, write)
            self.recompiler.add_diagnostics(take, export.piece.report.diagnostics)
            disposition = f"attachment; filename*=UTF-8''{quote(name, '', errors='replace')}"
            response = web.StreamResponse(
                headers={"Content-Type": _BINARY, "Content-Disposition": disposition}
            )
            response.content_length = file.seek(0, os.SEEK_END)
            file.seek(0)
            with suppress(ConnectionError):
                await response.prepare(request)
                while data := file.read(1 << 20):
                    await response.write(data)
        return response

    async def _rendering(self, take: Take, abandoned: Event, job: Callable[[], _T]) -> _T:
        try:
            return await asyncio.to_thread(job)
        except asyncio.CancelledError:
            abandoned.set()
            raise
        except CompileError as error:
            self.recompiler.add_diagnostics(take, error.diagnostics)
            raise web.HTTPUnprocessableEntity(text=str(error)) from None


def _constant(body: bytes, kind: str) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def handler(request: web.Request) -> web.Response:
        return web.Response(body=body, content_type=kind, charset="utf-8")

    return handler


def _requested(latest: Take | None, request: web.Request) -> Take:
    if latest is None or latest.id != request.match_info["id"]:
        raise web.HTTPGone(text="The score has been saved since.")
    return latest


def _buttons(take: Take, request: web.Request) -> Buttons:
    def rows(name: str) -> frozenset[int]:
        text = request.query.get(name, "0")
        if not re.fullmatch("[0-9a-f]+", text):
            raise web.HTTPBadRequest(text=f"`{name}` must be a mask in hexadecimal.")
        mask = int(text, 16)
        return frozenset(row for row in range(len(take.roll.tracks)) if mask >> row & 1)

    return Buttons._make(map(rows, Buttons._fields))
