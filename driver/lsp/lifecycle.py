"""Refuses the requests that are malformed, or that come before `initialize` or after `shutdown`."""

from typing import Any

from lsprotocol import types
from pygls import exceptions as errors
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol


class Lifecycle(LanguageServerProtocol):
    """A protocol that answers the bad requests which pygls would crash on or leave unanswered."""

    initialized = False
    shut_down = False

    def structure_message(self, data: dict[str, Any]) -> Any:
        """Leaves a message as plain JSON, so that even a malformed one reaches `handle_message`."""
        return data

    def handle_message(self, message: Any) -> None:
        data = message if isinstance(message, dict) else {}
        if "method" not in data and data.keys() & {"result", "error"}:  # A response to our request.
            response: Any = super().structure_message(data)
            super().handle_message(response)
            return
        try:
            super().handle_message(self._admitted(data))
        except errors.JsonRpcException as error:
            if "id" in data or not isinstance(data.get("method"), str):  # Not a notification.
                self.refuse(data.get("id"), error)

    def refuse(self, request: object, error: errors.JsonRpcException) -> None:
        """Answers a request with an error, under a null id if it has no valid one."""
        answer = {"code": error.code, "message": error.message}
        request = request if type(request) in (int, str) else None
        self._send_data({"jsonrpc": self.VERSION, "id": request, "error": answer})

    def _admitted(self, data: dict[str, Any]) -> Any:
        """Converts a request or notification to its LSP type, or raises the error to reply with."""
        method, has_valid_id = data.get("method"), type(data.get("id", 0)) in (int, str)
        if data.get("jsonrpc") != self.VERSION or not isinstance(method, str) or not has_valid_id:
            raise errors.JsonRpcInvalidRequest("this is not a JSON-RPC 2.0 request")
        if self.shut_down and method != types.EXIT:
            raise errors.JsonRpcInvalidRequest("the server has been shut down")
        if not self.initialized and method not in (types.INITIALIZE, types.EXIT):
            raise errors.JsonRpcServerNotInitialized("`initialize` comes first")
        fields = {key: data[key] for key in ("jsonrpc", "id", "method", "params") if key in data}
        message = super().structure_message({"params": None} | fields)
        if "id" in data and not hasattr(message, "id"):
            raise errors.JsonRpcInvalidRequest(f"`{method}` is a notification, and takes no id")
        self.initialized |= method == types.INITIALIZE
        self.shut_down |= method == types.SHUTDOWN
        return message


class Server(LanguageServer):
    """A language server that answers a message that is not JSON with a parse error."""

    def report_server_error(self, error: Exception, source: Any) -> None:
        assert isinstance(self.protocol, Lifecycle)
        if source is errors.JsonRpcException and isinstance(error, ValueError | RecursionError):
            self.protocol.refuse(None, errors.JsonRpcParseError())
        else:
            super().report_server_error(error, source)
