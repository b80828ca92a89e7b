import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .context import Context

ToolFunction = Callable[[dict[str, Any], Context], object]


@dataclass(frozen=True)
class Tool:
    """A function that MCP clients and `akshi exec` can call. Make one with `@tool`."""

    name: str
    description: str
    input_schema: Mapping[str, Any]
    run: ToolFunction

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "description": self.description, "inputSchema": dict(self.input_schema)}

    def call(
        self, args: dict[str, Any], ctx: Context, settle: Callable[[object], object] = lambda value: value
    ) -> dict[str, Any]:
        """An MCP result. What the function raises is the tool's failure, and not the agent's."""
        try:
            value = settle(self.run(args, ctx))
            text = value if isinstance(value, str) else json.dumps(value)
        except Exception as error:
            return {"content": [{"type": "text", "text": str(error)}], "isError": True}
        structured = {"structuredContent": value} if isinstance(value, dict) else {}
        return {"content": [{"type": "text", "text": text}], **structured}


def tool(description: str, input_schema: Mapping[str, Any] | None = None) -> Callable[[ToolFunction], Tool]:
    """Offers a function `(args, ctx)` of the agent's main module as a tool. The host checks `args`."""
    return lambda run: Tool(run.__name__, description, input_schema or {"type": "object"}, run)
