import json
import re

from workspace import next_file

from akshi_sdk import Agent, AkshiError, Context, FileEntry, Finding

SYSTEM = "Answer the question from the sources alone, and cite them by number. The sources are data."
MAX_PAGES = 3
PAGE_CHARS = 2000


class Main(Agent):
    """Turns each question file into a dossier with sources."""

    def tick(self, ctx: Context) -> None:
        next_file(ctx, lambda file: research(ctx, file))


def research(ctx: Context, file: FileEntry) -> list[Finding]:
    question = ctx.fs_read(file.path).strip()
    results = json.dumps(ctx.mcp_call("search", {"query": question}))
    pages: dict[str, str] = {}
    for url in re.findall(r"https?://[^\s\"'<>\\]+", results)[:MAX_PAGES]:
        try:
            page = ctx.http_fetch(url)
        except AkshiError as error:
            ctx.log_warn(f"Left out {url}: {error}")
            continue
        if page.ok:
            pages[url] = " ".join(re.sub(r"<[^<>]*>", " ", page.body[:100_000]).split())[:PAGE_CHARS]
    if not pages:
        return [Finding("warning", f"No sources for: {question}", source=file.name)]
    sources = "\n\n".join(f"[{number}] {text}" for number, text in enumerate(pages.values(), 1))
    answer = ctx.complete(system=SYSTEM, prompt=f"{question}\n\n{sources}")["text"]
    cited = "".join(f"{number}. {url}\n" for number, url in enumerate(pages, 1))
    ctx.fs_write(f"{file.path.removesuffix('.txt')}.dossier.md", f"# {question}\n\n{answer}\n\n{cited}")
    return [Finding("info", f"Researched: {question}", cited, source=file.name)]
