import json
from typing import Any

from ._host import call


class Journal:
    """The agent's append-only record."""

    def journal_append(self, payload: str) -> None:
        """Needs `journal.write`."""
        call("host", "journal_append", payload)

    def journal_insert(self, key: str, text: str) -> int:
        """Appends an entry with a key, which need not be unique. Returns its `seq`. Needs `journal.write`."""
        return int(call("journal", "insert", key, text))

    def journal_read(self, since: int = 0) -> list[dict[str, Any]]:
        """The entries after `since`, up to 1,000 at a time. Needs `journal.read`."""
        return list(json.loads(call("host", "journal_read", since)))
