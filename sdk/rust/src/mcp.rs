//! The tools of the agent's MCP servers.
use crate::error::parsed;
use crate::wit::host;
use crate::{Context, Result, Value};

impl Context {
    /// Needs `mcp.call`.
    #[track_caller]
    pub fn mcp_call_tool(&self, server: &str, tool: &str, args: Value) -> Result<Value> {
        parsed(host::mcp_call_tool(server, tool, &args.to_string()))
    }

    /// Needs `mcp.list`.
    #[track_caller]
    pub fn mcp_list_tools(&self, server: &str) -> Result<Vec<Value>> {
        parsed(host::mcp_list_tools(server))
    }
}
