import json

from akshi_sdk import Agent, Context

SYSTEM = "Turn the request into the spec of an Akshi agent. Choose the closest template."
TEMPLATES = ["blank", "log-monitor", "code-reviewer", "test-runner", "research-lead", "channel-integration"]
SPEC = {
    "type": "object",
    "properties": {
        "name": {"type": "string", "maxLength": 40},
        "description": {"type": "string", "maxLength": 300},
        "template": {"enum": TEMPLATES},
        "language": {"enum": ["typescript", "python", "rust"]},
    },
    "required": ["name", "description", "template", "language"],
    "additionalProperties": False,
}


class Main(Agent):
    """Turns each task, a wish in plain words, into the spec of an agent."""

    def tick(self, ctx: Context) -> None:
        for task in ctx.a2a_receive():
            answer = ctx.complete(system=SYSTEM, prompt=json.dumps(task.input), schema=SPEC)
            ctx.a2a_complete(task.id, answer["json"])
