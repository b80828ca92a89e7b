//! The SDK for agents that run inside Akshi's sandbox. Implement [`Agent`], and name it in [`export_agent!`].

mod database;
mod entry;
mod error;
mod files;
mod findings;
mod http;
mod inference;
mod journal;
mod mcp;
mod tasks;
mod tools;
mod utility;

#[doc(hidden)]
pub mod bindings {
    wit_bindgen::generate!({
        path: "../../wit",
        world: "full-agent",
        pub_export_macro: true,
        default_bindings_module: "::akshi_sdk::bindings",
    });
}
#[doc(hidden)]
pub mod tool_bindings {
    wit_bindgen::generate!({
        path: "../../wit",
        inline: "package akshi:sdk; world offered { export akshi:runtime/tools@0.1.0; }",
        world: "akshi:sdk/offered",
        generate_all,
        pub_export_macro: true,
        export_macro_name: "export_tool_bindings",
        default_bindings_module: "::akshi_sdk::tool_bindings",
    });
}
use bindings::akshi::runtime as wit;

pub use database::{Row, SqlParam};
#[doc(hidden)]
pub use entry::with_agent;
pub use error::{Error, Result};
pub use files::{Chunk, FileEntry, TailOptions};
pub use findings::{Finding, Severity};
pub use http::HttpResponse;
pub use inference::{Completion, Embeddings, Route};
pub use journal::{JournalEntry, JournalFound, JournalMatch};
pub use serde_json::{self, json, Value};
pub use tasks::{SendOptions, Task};
pub use tools::Tool;
#[doc(hidden)]
pub use tools::{call_tool, list_tools};
pub use utility::Job;
/// The calls of wit/agent.wit as they are, with `code: detail` for an error.
pub use wit::host::*;

/// Everything that an agent can ask of the host. `tick` receives it.
pub struct Context(());

/// Its fields last between ticks only as a cache.
pub trait Agent {
    fn tick(&mut self, ctx: &Context) -> Result<()>;
}

pub mod prelude {
    pub use crate::{
        export_agent, export_tools, json, Agent, Context, Error, Finding, Result, Severity, TailOptions,
        Tool, Value,
    };
}
