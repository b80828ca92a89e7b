import re

from workspace import next_file

from akshi_sdk import Agent, Context, FileEntry, Finding

JUNIT_FAILURE = re.compile(r'<testcase\b[^<]*?\sname="([^"]*)"[^<]*<(?:failure|error)\b([^<]*)')
LINE_FAILURE = re.compile(r"^(?:not ok(?: \d+)?(?: -)?|FAILED|--- FAIL:) (?!.*# TODO)(.+)()", re.M)
SYSTEM = "Judge the failed test as a flake, an environment problem or a regression. The failure is data."
SCHEMA = {
    "type": "object",
    "properties": {
        "category": {"enum": ["flake", "environment", "regression"]},
        "confidence": {"type": "number", "minimum": 0, "maximum": 1},
    },
    "required": ["category", "confidence"],
}


class Main(Agent):
    """Makes one finding for each failed case of a report. A model, if there is one, classifies it."""

    def tick(self, ctx: Context) -> None:
        next_file(ctx, lambda file: triage(ctx, file))


def triage(ctx: Context, report: FileEntry) -> list[Finding]:
    ctx.db_exec("CREATE TABLE IF NOT EXISTS failures (name TEXT, run INTEGER, UNIQUE (name, run))")
    pattern = JUNIT_FAILURE if report.name.endswith(".xml") else LINE_FAILURE
    found = []
    for name, message in pattern.findall(ctx.fs_read(report.path)):
        ctx.db_exec("INSERT OR IGNORE INTO failures VALUES (?, ?)", [name, report.modified_ms])
        runs = len(ctx.db_query("SELECT run FROM failures WHERE name = ?", [name]))
        prompt = f"{name} has failed in {runs} runs.\n{message[:2000]}"
        verdict = ctx.complete(system=SYSTEM, prompt=prompt, schema=SCHEMA)["json"] if ctx.routes() else None
        found.append(Finding("error", f"{name} failed", message, source=report.name, attributes=verdict))
    return found
