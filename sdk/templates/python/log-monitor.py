import re

from akshi_sdk import Agent, Context, Finding, Severity

LEVEL = re.compile(r"\b(FATAL|CRITICAL|ERROR|WARN(?:ING)?|INFO|DEBUG|TRACE)\b\W*(.*)")
SEVERITIES: dict[str, Severity] = {
    "FATAL": "critical",
    "CRITICAL": "critical",
    "ERROR": "error",
    "WARN": "warning",
    "WARNING": "warning",
}


class Main(Agent):
    """Tails log files. Lines of warning or above that differ only in their numbers are one finding."""

    def tick(self, ctx: Context) -> None:
        job = ctx.job()
        cursors = ctx.checkpoints()
        for file in ctx.fs_list(job["workspace_dir"], job.get("file_pattern", "*.log")):
            chunk = ctx.fs_tail(file.path, cursors.get(file.name), max_lines=500, flush=job["once"])
            if not chunk.lines:
                continue
            numbered = enumerate(chunk.lines, chunk.first_line)
            found = [one for number, line in numbered if (one := finding_of(line, file.name, number))]
            # Stored together with the cursor, so that no line is lost or counted twice.
            ctx.report(found, {file.name: chunk.cursor})
            # One batch a tick keeps within the fuel limit.
            return ctx.again()


def finding_of(line: str, source: str, number: int) -> Finding | None:
    match = LEVEL.search(line[:500])
    if not match or match[1] not in SEVERITIES:
        return None
    key = match[1] + re.sub(r"\d+", "#", match[2])
    return Finding(SEVERITIES[match[1]], match[2] or match[1], line[:2000], key, source, number)
