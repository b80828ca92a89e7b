//! Answers each message on a WebSocket with a model's reply.
use akshi_sdk::prelude::*;

const CHANNEL: &str = "chat";

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        let message = match ctx.ws_receive(CHANNEL) {
            // Nothing came in time.
            Err(error) if error.code == "deadline_exceeded" => return Ok(()),
            other => other?,
        };
        let system = ctx.job()?.prompt.unwrap_or_default();
        ctx.ws_send(CHANNEL, &ctx.complete(json!({ "system": system, "prompt": message }))?.text)?;
        ctx.again(0)
    }
}

export_agent!(Main);
