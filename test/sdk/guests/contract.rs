use akshi_sdk::prelude::*;

struct Contract;

fn code_of<T>(result: Result<T>) -> Option<String> {
    result.err().map(|error| error.code)
}

impl Agent for Contract {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        let say = |name: &str, value: Value| ctx.log_info(&json!([name, value]).to_string());
        let role = ctx.job()?.prompt.unwrap_or_default();
        if role == "fail" {
            ctx.db_query("SELECT 1")?; // the failing line
        }
        if role == "serve" {
            for task in ctx.a2a_take(5)? {
                ctx.a2a_progress(&task.id, "working")?;
                match task.input == "bad" {
                    true => ctx.a2a_fail(&task.id, "no good")?,
                    false => {
                        ctx.a2a_complete(&task.id, json!([task.input, task.from, ctx.a2a_kept().is_ok()]))?
                    }
                };
            }
            return Ok(());
        }
        if role == "ask" {
            let outcome = |input: &str| ctx.a2a_wait(ctx.a2a_send("server", json!(input))?, 60_000);
            say("tasks", json!([outcome("é")?, code_of(outcome("bad"))]));
            return Ok(());
        }
        akshi_sdk::db_execute("CREATE TABLE notes (text TEXT, size INTEGER)")?;
        let changed = ctx.db_exec("INSERT INTO notes VALUES (?, ?)", &[&"é'😀", &3])?;
        say("database", json!([changed, ctx.db_query("SELECT * FROM notes")?]));
        ctx.fs_write("out/a.txt", "é\n")?;
        ctx.fs_append("out/a.txt", "two\n")?;
        let lines = ctx.fs_tail("out/a.txt", None, TailOptions::default())?.lines;
        say("files", json!([ctx.fs_read("out/a.txt")?, ctx.fs_list("out", "*")?[0].size, lines]));
        ctx.journal_insert("key", "text")?;
        say("journal", json!(ctx.journal_read(0)?[0].payload));
        let near = ctx.journal_search("text", 5)?;
        let both = ctx.journal_hybrid_search("text", "key", 5)?;
        say("search", json!([near[0].text, both[0].key]));
        ctx.config_set("set", "2")?;
        say("config", json!([ctx.config_get("given")?, ctx.config_get("set")?, ctx.config_get("absent")?]));
        ctx.report(
            &[Finding { line: Some(4), ..Finding::new(Severity::Warning, "Seen") }],
            &[("place", Some("9"))],
        )?;
        say("checkpoint", json!(ctx.checkpoints("")?["place"]));
        let request = json!({ "prompt": "Count", "schema": { "type": "object" } });
        say("inference", json!([ctx.infer("Hello")?, ctx.complete(request)?.json]));
        say("images", json!([ctx.image_part(b"GIF8\xff"), ctx.image_part(b"GIF8")]));
        say("http", ctx.http_fetch("https://api.example.com/data")?.json()?);
        ctx.ws_send("chat", &ctx.ws_receive("chat")?)?;
        say("mcp", ctx.mcp_call("search", json!({ "query": "x" }))?);
        let fetched = code_of(ctx.http_fetch("https://other.example.com/"));
        say("denied", json!([fetched, code_of(ctx.fs_read("runtime.toml"))]));
        say("utility", json!([ctx.random_bytes(5)?.len(), ctx.fuel_left()? > Some(0), ctx.now_iso().len()]));
        Ok(())
    }
}

fn double(args: Value, _: &Context) -> Result<Value> {
    let value = args["value"].as_u64().ok_or("too small")?;
    Ok(json!({ "twice": value * 2 }))
}

export_agent!(Contract);
export_tools!([Tool {
    name: "double",
    description: "Doubles a number",
    input_schema: json!({ "type": "object" }),
    run: double
}]);
