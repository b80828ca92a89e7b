import json
from typing import Any

from ._host import call


class Tasks:
    """Work that agents hand to each other."""

    def a2a_send(self, target: str, payload: Any) -> str:
        """Returns the task's id. Needs `a2a.send`."""
        return str(call("host", "a2a_send", target, json.dumps(payload)))

    def a2a_receive(self) -> list[dict[str, Any]]:
        """Takes the waiting tasks. They complete when this tick returns well. Needs `a2a.receive`."""
        return list(json.loads(call("host", "a2a_receive")))
