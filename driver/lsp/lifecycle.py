"""Enforces the protocol's life cycle: no request before `initialize`, or after `shutdown`."""

from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidRequest, JsonRpcServerNotInitialized
from pygls.protocol import LanguageServerProtocol


class Lifecycle(LanguageServerProtocol):
    """A protocol that refuses untimely requests, which pygls would crash on or leave unanswered."""

    initialized = False
    shut_down = False

    def handle_message(self, message: Any) -> None:
        method, request = getattr(message, "method", None), getattr(message, "id", None)
        refusal: JsonRpcException | None = None
        if self.shut_down and method != types.EXIT:
            refusal = JsonRpcInvalidRequest("the server has been shut down")
        elif not self.initialized and method not in (types.INITIALIZE, types.EXIT):
            refusal = JsonRpcServerNotInitialized("`initialize` comes first")

        if not refusal:
            self.initialized |= method == types.INITIALIZE
            self.shut_down |= method == types.SHUTDOWN
            super().handle_message(message)
        elif method and request is not None:
            self._send_response(request, error=refusal.to_response_error())
