import json
from collections.abc import Mapping
from typing import Any

from ._host import call
from .errors import AkshiError


class Mcp:
    """The tools of the agent's MCP servers."""

    def mcp_call_tool(self, server: str, tool: str, args: Mapping[str, Any] | None = None) -> Any:
        """Needs `mcp.call`."""
        return json.loads(call("host", "mcp_call_tool", server, tool, json.dumps(dict(args or {}))))

    def mcp_call(self, tool: str, args: Mapping[str, Any] | None = None) -> Any:
        """Asks the only server that has the tool. Gives its structured result, or else its text."""
        servers = [offer["server"] for offer in self.mcp_list_tools() if offer["name"] == tool]
        if len(servers) != 1:
            code = "invalid_argument" if servers else "not_found"
            raise AkshiError(code, f'{len(servers)} MCP servers of this agent offer "{tool}"')
        result = self.mcp_call_tool(servers[0], tool, args)
        if "structuredContent" in result:
            return result["structuredContent"]
        text = "\n".join(part["text"] for part in result["content"] if "text" in part)
        try:
            return json.loads(text) if text.lstrip().startswith(("{", "[")) else text
        except ValueError:
            return text

    def mcp_list_tools(self, server: str = "") -> list[dict[str, Any]]:
        """The tools of one server, or of all. Needs `mcp.list`."""
        return list(json.loads(call("host", "mcp_list_tools", server)))
