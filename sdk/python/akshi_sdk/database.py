import json
from collections.abc import Mapping, Sequence
from typing import Any

from ._host import call

SqlValue = str | int | float | bool | None
SqlParams = Sequence[SqlValue] | Mapping[str, SqlValue]
"""A sequence for `?`, or a mapping for `:name`."""


class Database:
    """The agent's own SQLite database. One statement a call."""

    def db_query(self, sql: str, params: SqlParams = ()) -> list[dict[str, Any]]:
        """Needs `database.read`."""
        return list(json.loads(call("database", "query", sql, json.dumps(params))))

    def db_exec(self, sql: str, params: SqlParams = ()) -> int:
        """Returns how many rows changed. Needs `database.write`."""
        return int(call("database", "execute", sql, json.dumps(params)))
