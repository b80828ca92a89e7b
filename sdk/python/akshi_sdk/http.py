import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._host import call


@dataclass(frozen=True)
class HttpResponse:
    status: int
    headers: dict[str, str]
    body: str
    url: str
    """Where the response came from, after any redirects."""
    body_encoding: str | None = None
    """`base64` when the body is not text."""
    redirect_error: dict[str, str] | None = None
    """The request was sent and this is its answer, but its redirect was refused or failed."""

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    def text(self) -> str:
        return self.body

    def json(self) -> Any:
        return json.loads(self.body)


class Http:
    """Requests and messages to the agent's own endpoints."""

    def http_request(
        self, method: str, url: str, headers: Mapping[str, str] | None = None, body: str = ""
    ) -> HttpResponse:
        """Any status is a response, and not an error. Needs `http.request`."""
        reply = json.loads(call("host", "http_request", method, url, json.dumps(dict(headers or {})), body))
        return HttpResponse(
            reply["status"],
            reply["headers"],
            reply["body"],
            reply["url"],
            reply.get("body_encoding"),
            reply.get("redirect_error"),
        )

    def http_fetch(self, url: str) -> HttpResponse:
        return self.http_request("GET", url)

    def ws_send(self, channel: str, message: str) -> None:
        """`channel` is the name of an endpoint with `transport = "ws"`. Needs `websocket.send`."""
        call("host", "ws_send", channel, message)

    def ws_receive(self, channel: str) -> str:
        """Waits for the next message. Needs `websocket.receive`."""
        return str(call("host", "ws_receive", channel))
