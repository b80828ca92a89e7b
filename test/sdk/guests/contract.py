import json
from collections.abc import Callable
from typing import Any

from akshi_sdk import Agent, AkshiError, Context, Finding, tool


def code_of(call: Callable[[], object]) -> object:
    try:
        return call()
    except AkshiError as error:
        return error.code


class Contract(Agent):
    def tick(self, ctx: Context) -> None:
        def say(name: str, value: object) -> None:
            ctx.log_info(json.dumps([name, value]))

        def outcome(given: str) -> object:
            return code_of(lambda: ctx.a2a_wait(ctx.a2a_send("server", given)))

        role = ctx.job().get("prompt")
        if role == "fail":
            ctx.db_query("SELECT 1")  # the failing line
        if role == "serve":
            for task in ctx.a2a_take(5):
                ctx.a2a_progress(task.id, "working")
                if task.input == "bad":
                    ctx.a2a_fail(task.id, "no good")
                else:
                    ctx.a2a_complete(task.id, [task.input, task.sender, isinstance(ctx.a2a_kept(), list)])
            return
        if role == "ask":
            return say("tasks", [outcome("é"), outcome("bad")])
        ctx.db_exec("CREATE TABLE notes (text TEXT, size INTEGER)")
        changed = ctx.db_exec("INSERT INTO notes VALUES (?, ?)", ["é'😀", 3])
        say("database", [changed, ctx.db_query("SELECT * FROM notes")])
        ctx.fs_write("out/a.txt", "é\n")
        ctx.fs_append("out/a.txt", "two\n")
        say("files", [ctx.fs_read("out/a.txt"), ctx.fs_list("out")[0].size, ctx.fs_tail("out/a.txt").lines])
        ctx.journal_insert("key", "text")
        say("journal", ctx.journal_read()[0]["payload"])
        say("search", [ctx.journal_search("text")[0]["text"], ctx.journal_hybrid_search("text", "key")[0]["key"]])
        ctx.config_set("set", "2")
        say("config", [ctx.config_get("given"), ctx.config_get("set"), ctx.config_get("absent")])
        ctx.report(Finding("warning", "Seen", line=4), {"place": "9"})
        say("checkpoint", ctx.checkpoints()["place"])
        say(
            "inference", [ctx.infer("Hello"), ctx.complete(prompt="Count", schema={"type": "object"})["json"]]
        )
        say("images", [ctx.image_part(b"GIF8\xff"), ctx.image_part(b"GIF8")])
        say("http", ctx.http_fetch("https://api.example.com/data").json())
        ctx.ws_send("chat", ctx.ws_receive("chat"))
        say("mcp", ctx.mcp_call("search", {"query": "x"}))
        fetched = code_of(lambda: ctx.http_fetch("https://other.example.com/"))
        say("denied", [fetched, code_of(lambda: ctx.fs_read("runtime.toml"))])
        say("utility", [len(ctx.random_bytes(5)), ctx.fuel_left() > 0, len(ctx.now_iso())])


@tool("Doubles a number")
def double(args: dict[str, Any], ctx: Context) -> object:
    if args["value"] < 0:
        raise ValueError("too small")
    return {"twice": args["value"] * 2}
