//! Turns each task, a wish in plain words, into the spec of an agent.
use akshi_sdk::prelude::*;

const SYSTEM: &str = "Turn the request into the spec of an Akshi agent. Choose the closest template.";
const TEMPLATES: [&str; 6] =
    ["blank", "log-monitor", "code-reviewer", "test-runner", "research-lead", "channel-integration"];

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        let spec = json!({
            "type": "object",
            "properties": {
                "name": { "type": "string", "maxLength": 40 },
                "description": { "type": "string", "maxLength": 300 },
                "template": { "enum": TEMPLATES },
                "language": { "enum": ["typescript", "python", "rust"] },
            },
            "required": ["name", "description", "template", "language"],
            "additionalProperties": false,
        });
        for task in ctx.a2a_receive()? {
            let request = json!({ "system": SYSTEM, "prompt": task.input.to_string(), "schema": spec });
            ctx.a2a_complete(&task.id, ctx.complete(request)?.json)?;
        }
        Ok(())
    }
}

export_agent!(Main);
