import json
import math
from datetime import UTC, datetime
from typing import Any, Literal

from ._host import call
from .errors import AkshiError

LogLevel = Literal["trace", "debug", "info", "warn", "error"]


class Core:
    """Logging, time, configuration and the agent's own schedule."""

    def log(self, level: LogLevel, message: str) -> None:
        call("host", "log", level, str(message))

    def log_debug(self, message: str) -> None:
        self.log("debug", message)

    def log_info(self, message: str) -> None:
        self.log("info", message)

    def log_warn(self, message: str) -> None:
        self.log("warn", message)

    def log_error(self, message: str) -> None:
        self.log("error", message)

    def now_iso(self) -> str:
        return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")

    def sleep_ms(self, millis: float) -> None:
        call("host", "sleep_ms", max(0, math.ceil(millis)))

    def random_bytes(self, length: int) -> bytes:
        return bytes(call("host", "random_bytes", length))

    def config_get(self, key: str) -> str | None:
        """A value of the agent's `env` table or of `config_set`, if there is one. Needs `config.read`."""
        try:
            return str(call("host", "config_get", key))
        except AkshiError as error:
            if error.code == "not_found":
                return None
            raise

    def config_set(self, key: str, value: str) -> None:
        """Needs `config.write`."""
        call("host", "config_set", key, value)

    def job(self) -> dict[str, Any]:
        """The agent's own entry, as far as it describes the work: `agent`, `once`, `workspace_dir`..."""
        return dict(json.loads(call("tick", "job")))

    def fuel_left(self) -> float:
        """Infinity when fuel is unlimited."""
        left: int | None = call("tick", "fuel_left")
        return math.inf if left is None else left

    def again(self, delay_ms: int = 0) -> None:
        """Asks for another tick after `delay_ms`. With no delay, it declares a backlog."""
        call("tick", "again", max(0, int(delay_ms)))
