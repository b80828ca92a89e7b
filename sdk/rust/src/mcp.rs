//! The tools of the agent's MCP servers.
use crate::error::parsed;
use crate::wit::host;
use crate::{Context, Error, Result, Value};

impl Context {
    /// Needs `mcp.call`.
    #[track_caller]
    pub fn mcp_call_tool(&self, server: &str, tool: &str, args: Value) -> Result<Value> {
        parsed(host::mcp_call_tool(server, tool, &args.to_string()))
    }

    /// Asks the only server that has the tool. Gives its structured result, or else its text.
    #[track_caller]
    pub fn mcp_call(&self, tool: &str, args: Value) -> Result<Value> {
        let mut offers = self.mcp_list_tools("")?;
        offers.retain(|offer| offer["name"] == tool);
        let [offer] = offers.as_slice() else {
            let code = if offers.is_empty() { "not_found" } else { "invalid_argument" };
            return Err(Error::from(format!(
                "{code}: {} MCP servers of this agent offer {tool:?}",
                offers.len()
            )));
        };
        let result = self.mcp_call_tool(offer["server"].as_str().unwrap_or_default(), tool, args)?;
        if let Some(structured) = result.get("structuredContent") {
            return Ok(structured.clone());
        }
        let parts = result["content"].as_array().into_iter().flatten();
        let text = parts.filter_map(|part| part["text"].as_str()).collect::<Vec<_>>().join("\n");
        match serde_json::from_str(&text) {
            Ok(value @ (Value::Object(_) | Value::Array(_))) => Ok(value),
            _ => Ok(text.into()),
        }
    }

    /// The tools of one server, or of all for `""`. Needs `mcp.list`.
    #[track_caller]
    pub fn mcp_list_tools(&self, server: &str) -> Result<Vec<Value>> {
        parsed(host::mcp_list_tools(server))
    }
}
