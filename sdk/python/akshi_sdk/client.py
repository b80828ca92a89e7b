"""A client for a node's HTTP API. It needs only the standard library."""

import json
from collections.abc import Generator, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypeVar

Decision = Literal["approve", "deny"]
Since = int | str | None
"""A sequence number, or an ISO time."""

_PAGE_ROWS = 1000


class AkshiApiError(Exception):
    """An answer whose status is not 2xx."""

    def __init__(self, status_code: int, error: str, detail: str) -> None:
        super().__init__(f"{status_code} {error}: {detail}")
        self.status_code = status_code
        self.error = error
        self.detail = detail


@dataclass(frozen=True)
class HealthResponse:
    ok: bool
    status: str


@dataclass(frozen=True)
class AgentStatus:
    name: str
    status: str
    uptime_ms: int
    restart_count: int
    ticks: int
    memory_profile: dict[str, int | None]
    last_activity_ms_ago: int | None = None
    module_hash: str | None = None
    error: dict[str, str] | None = None


@dataclass(frozen=True)
class LogEntry:
    seq: int
    ts: str
    agent: str
    level: str
    message: str


@dataclass
class FindingRecord:
    agent: str
    severity: str
    title: str
    detail: str
    source: str | None = None
    timestamp: str | None = None
    # The node sets the rest.
    seq: int | None = None
    id: str | None = None
    line: int | None = None
    count: int | None = None
    classified_by: str | None = None
    attributes: dict[str, Any] | None = None


@dataclass(frozen=True)
class Event:
    type: str
    data: dict[str, Any]


_Record = TypeVar("_Record", AgentStatus, LogEntry, FindingRecord)


def _record(kind: type[_Record], row: Mapping[str, Any]) -> _Record:
    """A newer node may send more fields."""
    return kind(**{field.name: row[field.name] for field in fields(kind) if field.name in row})


class AkshiClient:
    def __init__(
        self, base_url: str = "http://127.0.0.1:3210", token: str | None = None, timeout: float = 60
    ) -> None:
        self._base_url = base_url.rstrip("/")
        self._token = token
        self._timeout = timeout

    def health(self) -> HealthResponse:
        status = self._json("health")["status"]
        return HealthResponse(ok=status == "ok", status=status)

    def status(self) -> list[AgentStatus]:
        return [_record(AgentStatus, row) for row in self._json("status")]

    def logs(self, since: Since = None, agent: str | None = None) -> list[LogEntry]:
        """All entries after `since`, oldest first."""
        return [_record(LogEntry, row) for row in self._pages("logs", since, agent=agent)]

    def findings(
        self, since: Since = None, agent: str | None = None, severity: str | None = None
    ) -> list[FindingRecord]:
        """All findings after `since`, of `severity` and above, oldest first."""
        rows = self._pages("findings", since, agent=agent, severity=severity)
        return [_record(FindingRecord, {**row, "timestamp": row["ts"]}) for row in rows]

    def post_findings(self, records: Iterable[FindingRecord]) -> None:
        posted = ("agent", "severity", "title", "detail", "source", "timestamp")
        rows = [asdict(record) for record in records]
        self._json("findings", [{key: row[key] for key in posted if row[key] is not None} for row in rows])

    def approvals(self) -> list[dict[str, Any]]:
        """The requests that are waiting for a person."""
        return list(self._json("approvals"))

    def decide(self, approval_id: str, decision: Decision) -> None:
        self._json(f"approvals/{_segment(approval_id)}", {"decision": decision})

    def tasks(self, status: str | None = None, agent: str | None = None) -> list[dict[str, Any]]:
        return list(self._json("a2a/tasks", status=status, agent=agent))

    def task(self, task_id: str) -> dict[str, Any]:
        return dict(self._json(f"a2a/tasks/{_segment(task_id)}"))

    def send_task(self, to: str, payload: Any) -> dict[str, Any]:
        return dict(self._json("a2a/tasks", {"to": to, "input": payload}))

    def events(self, stream: str = "events") -> Generator[Event, None, None]:
        """Connects at once, and then yields each event. `stream` may also be `a2a/events`."""
        return _events(self._open(stream, None, {}))

    def _pages(self, name: str, since: Since, **query: object) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        while True:
            page = self._json(name, since=since or 0, limit=_PAGE_ROWS, **query)
            rows += page[name]
            if len(page[name]) < _PAGE_ROWS:
                return rows
            since = page["next_seq"]

    def _json(self, path: str, body: object = None, **query: object) -> Any:
        with self._open(path, body, query) as response:
            return json.load(response)

    def _open(self, path: str, body: object, query: Mapping[str, object]) -> Any:
        # Imported late, so that an agent's component does not carry them.
        from urllib.error import HTTPError
        from urllib.parse import urlencode
        from urllib.request import Request, urlopen

        given = urlencode({key: value for key, value in query.items() if value is not None})
        request = Request(f"{self._base_url}/api/v1/{path}{'?' if given else ''}{given}")
        if body is not None:
            request.data = json.dumps(body).encode()
            request.add_header("Content-Type", "application/json")
        if self._token:
            # So that a redirect cannot take the token elsewhere.
            request.add_unredirected_header("Authorization", f"Bearer {self._token}")
        try:
            return urlopen(request, timeout=self._timeout)
        except HTTPError as refusal:
            with refusal:
                raise _api_error(refusal.code, refusal.read().decode(errors="replace")) from None


def _segment(text: str) -> str:
    from urllib.parse import quote

    return quote(text, safe="")


def _api_error(status: int, text: str) -> AkshiApiError:
    try:
        body = json.loads(text)
        return AkshiApiError(status, body["error"], body["detail"])
    except (ValueError, KeyError, TypeError):
        # A proxy's own page, say.
        return AkshiApiError(status, "http_error", text[:500])


def _events(response: Any) -> Generator[Event, None, None]:
    with response:
        name, data = "message", list[str]()
        for raw in response:
            line = raw.decode().rstrip("\r\n")
            field, _, value = line.partition(":")
            if field == "event":
                name = value.strip()
            elif field == "data":
                data.append(value)
            elif not line:
                if data and name != "keepalive":
                    yield Event(name, json.loads("\n".join(data)))
                name, data = "message", []
