import json
from collections.abc import Mapping
from typing import Any

from ._host import call


class Mcp:
    """The tools of the agent's MCP servers."""

    def mcp_call_tool(self, server: str, tool: str, args: Mapping[str, Any] | None = None) -> Any:
        """Needs `mcp.call`."""
        return json.loads(call("host", "mcp_call_tool", server, tool, json.dumps(dict(args or {}))))

    def mcp_list_tools(self, server: str) -> list[dict[str, Any]]:
        """Needs `mcp.list`."""
        return list(json.loads(call("host", "mcp_list_tools", server)))
