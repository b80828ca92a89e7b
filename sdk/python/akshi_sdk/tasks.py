import json
from dataclasses import dataclass, fields
from typing import Any, Literal

from ._host import call, interface
from .errors import AkshiError


@dataclass(frozen=True)
class Task:
    id: str
    sender: str
    to: str
    status: Literal["pending", "running", "completed", "failed", "cancelled", "skipped"]
    input: Any
    output: Any
    attempts: int
    created_at: str
    completed_at: str | None = None
    deadline: str | None = None
    progress: str | None = None
    error: str | None = None
    feedback: str | None = None
    context: dict[str, Any] | None = None


def _task(row: dict[str, Any]) -> Task:
    known = {field.name: row[field.name] for field in fields(Task) if field.name in row}
    return Task(**known, sender=row["from"])


def _tasks(text: str) -> list[Task]:
    return [_task(row) for row in json.loads(text)]


class Tasks:
    """Sending, polling and cancelling need `a2a.send`. The rest needs `a2a.receive`."""

    def a2a_send(
        self,
        target: str,
        payload: Any,
        *,
        key: str | None = None,
        timeout_ms: int | None = None,
        wake: bool = False,
    ) -> str:
        """Returns the task's id. wit/tasks.wit describes the options."""
        options = interface("tasks").SendOptions(key, timeout_ms, wake)
        return str(call("tasks", "send", target, json.dumps(payload), options))

    def a2a_task(self, task_id: str, wait_ms: int = 0) -> Task:
        """A task that this agent sent, once it has ended or `wait_ms` have passed."""
        return _task(json.loads(call("tasks", "poll", task_id, wait_ms)))

    def a2a_poll(self, task_id: str) -> Any:
        """The task's output, or None while it is unfinished. Raises if it failed or was cancelled."""
        return self.a2a_wait(task_id, 0)

    def a2a_wait(self, task_id: str, timeout_ms: int = 60_000) -> Any:
        """As `a2a_poll`, after waiting up to `timeout_ms` for the task to end."""
        task = self.a2a_task(task_id, timeout_ms)
        if task.status in ("pending", "running", "completed"):
            return task.output
        code, _, detail = (task.error or f"agent_error: {task.status}").partition(": ")
        raise AkshiError(code, f"task {task_id}: {detail}")

    def a2a_cancel(self, task_id: str) -> bool:
        """False if the task had already ended in another way."""
        return bool(call("tasks", "cancel", task_id))

    def a2a_receive(self) -> list[Task]:
        """The waiting tasks. One that the tick does not end itself completes when the tick returns."""
        return _tasks(call("host", "a2a_receive"))

    def a2a_take(self, most: int = 1) -> list[Task]:
        """Waiting tasks, which stay open until this or a later tick ends them."""
        return _tasks(call("tasks", "take", most))

    def a2a_kept(self) -> list[Task]:
        """The open tasks that were taken in earlier ticks."""
        return _tasks(call("tasks", "kept"))

    def a2a_progress(self, task_id: str, message: str) -> bool:
        """False if the task has ended meanwhile, so that the work can stop."""
        return bool(call("tasks", "progress", task_id, message))

    def a2a_complete(self, task_id: str, output: Any = None) -> bool:
        return bool(call("tasks", "complete", task_id, json.dumps(output)))

    def a2a_fail(self, task_id: str, reason: str) -> bool:
        return bool(call("tasks", "fail", task_id, reason))
