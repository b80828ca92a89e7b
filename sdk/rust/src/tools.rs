//! The optional second export: tools that MCP clients and `akshi exec` can call.
use crate::{json, Context, Result, Value};

pub struct Tool {
    pub name: &'static str,
    pub description: &'static str,
    /// A JSON Schema of type `object`. The host refuses arguments that do not fit it.
    pub input_schema: Value,
    /// An error is the tool's failure, and not the agent's.
    pub run: fn(Value, &Context) -> Result<Value>,
}

pub fn list_tools(tools: &[Tool]) -> Result<String, String> {
    let describe = |tool: &Tool| json!({ "name": tool.name, "description": tool.description, "inputSchema": tool.input_schema });
    Ok(tools.iter().map(describe).collect::<Value>().to_string())
}

pub fn call_tool(tools: &[Tool], name: &str, args: &str) -> Result<String, String> {
    crate::entry::log_panics();
    let tool = tools.iter().find(|tool| tool.name == name).ok_or(format!("there is no tool {name:?}"))?;
    let args = serde_json::from_str(args).map_err(|error| error.to_string())?;
    let content = |text: String| json!([{ "type": "text", "text": text }]);
    let result = match (tool.run)(args, &Context(())) {
        Ok(Value::String(text)) => json!({ "content": content(text) }),
        Ok(value @ Value::Object(_)) => {
            json!({ "content": content(value.to_string()), "structuredContent": value })
        }
        Ok(value) => json!({ "content": content(value.to_string()) }),
        Err(error) => json!({ "content": content(error.to_string()), "isError": true }),
    };
    Ok(result.to_string())
}

/// Offers tools beside the agent. It takes an array of [`Tool`].
#[macro_export]
macro_rules! export_tools {
    ($tools:expr) => {
        const _: () = {
            use ::std::{result::Result, string::String};
            struct AkshiTools;
            impl $crate::tool_bindings::exports::akshi::runtime::tools::Guest for AkshiTools {
                fn list_tools() -> Result<String, String> {
                    $crate::list_tools(&$tools)
                }
                fn call_tool(name: String, args: String) -> Result<String, String> {
                    $crate::call_tool(&$tools, &name, &args)
                }
            }
    $crate::tool_bindings::export_tool_bindings!(AkshiTools with_types_in $crate::tool_bindings);
        };
    };
}
