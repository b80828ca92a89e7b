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

    def journal_search(self, query: str, limit: int = 10) -> list[dict[str, Any]]:
        """The entries nearest in meaning, or by keyword with no embeddings. Needs `journal.read`."""
        return list(self.journal_query(query, mode="vector", limit=limit)["results"])

    def journal_hybrid_search(self, query: str, keyword: str, limit: int = 10) -> list[dict[str, Any]]:
        """As `journal_search`, among the entries that have `keyword`."""
        return list(self.journal_query(query, keyword=keyword, limit=limit)["results"])

    def journal_query(self, query: str, **options: str | int) -> dict[str, Any]:
        """Takes `keyword`, `mode` and `limit`. Returns `results`, the `mode` used and a `notice`."""
        found = dict(json.loads(call("journal", "search", json.dumps({"query": query, **options}))))
        for match in found["results"]:
            match["text"] = match["payload"]
        return found
