"""Runs aiohttp on a thread of its own, which leaves the main one to the watcher and to Ctrl-C."""

import asyncio
import errno
import logging
import socket
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Thread

from aiohttp import web
from aiohttp.http import HttpProcessingError

from itmoc.options import bad_option
from itmoc.preview.recompiler import Recompiler
from itmoc.preview.routes import Routes

_LOOPBACK = "127.0.0.1"
_log = logging.getLogger(__name__)


@contextmanager
def serving(recompiler: Recompiler, port: int) -> Iterator[str]:
    """Runs the server, and yields the page's address. Port 0 means any free port."""
    with _listen(port) as listener:
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        stopped: Future[None] = Future()
        thread = Thread(
            target=lambda: asyncio.run(_serve(recompiler, listener, stopped)), daemon=True
        )
        thread.start()
        try:
            yield address
        finally:
            stopped.set_result(None)
            thread.join()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = "it is in use" if error.errno == errno.EADDRINUSE else "the system does not allow it"
        hint = "choose another, or leave `--port` out to get a free one"
        raise bad_option(f"cannot listen on port {port}: {why}", hint) from None


async def _serve(recompiler: Recompiler, listener: socket.socket, stopped: Future[None]) -> None:
    routes, loop = Routes(recompiler), asyncio.get_running_loop()

    def announce() -> None:
        with suppress(RuntimeError):  # The loop has just closed.
            loop.call_soon_threadsafe(routes.announce)

    recompiler.on_change = announce
    for log in _log, logging.getLogger("asyncio"):
        log.addFilter(_is_our_fault)
    runner = web.AppRunner(
        routes.application(),
        access_log=None,
        logger=_log,
        handler_cancellation=True,
        shutdown_timeout=0.05,
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        await asyncio.wrap_future(stopped)
    finally:
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """Filters out the log records of a browser that tried HTTPS first or hung up."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)
