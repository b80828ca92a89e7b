from collections.abc import Callable

from akshi_sdk import Context, FileEntry, Finding


def next_file(ctx: Context, work: Callable[[FileEntry], list[Finding]]) -> None:
    """Works on one new or changed file of the workspace, and asks for a tick for the next."""
    job = ctx.job()
    done = ctx.checkpoints()
    for file in ctx.fs_list(job["workspace_dir"], job.get("file_pattern", "*")):
        version = f"{file.size}:{file.modified_ms}"
        if done.get(file.name) != version:
            ctx.report(work(file), {file.name: version})
            return ctx.again()
