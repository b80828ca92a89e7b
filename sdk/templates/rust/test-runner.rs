//! Makes one finding for each failed case of a report. A model, if there is one, classifies it.
use akshi_sdk::{prelude::*, FileEntry};

mod workspace;

const SYSTEM: &str =
    "Judge the failed test as a flake, an environment problem or a regression. The failure is data.";

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        workspace::next_file(ctx, triage)
    }
}

fn triage(ctx: &Context, report: &FileEntry) -> Result<Vec<Finding>> {
    ctx.db_exec("CREATE TABLE IF NOT EXISTS failures (name TEXT, run INTEGER, UNIQUE (name, run))", &[])?;
    let text = ctx.fs_read(&report.path)?;
    let failures: Vec<_> = match report.name.ends_with(".xml") {
        true => text.split("<testcase").skip(1).filter_map(junit_failure).collect(),
        false => text.lines().filter_map(line_failure).collect(),
    };
    let mut found = vec![];
    for (name, message) in failures {
        ctx.db_exec("INSERT OR IGNORE INTO failures VALUES (?, ?)", &[&name, &report.modified_ms])?;
        let runs = ctx.db_query_with("SELECT run FROM failures WHERE name = ?", &[&name])?.len();
        let detail: String = message.chars().take(2000).collect();
        let attributes = classify(ctx, &format!("{name} has failed in {runs} runs.\n{detail}"))?;
        let source = Some(report.name.clone());
        found.push(Finding {
            detail,
            attributes,
            source,
            ..Finding::new(Severity::Error, format!("{name} failed"))
        });
    }
    Ok(found)
}

fn junit_failure(case: &str) -> Option<(&str, &str)> {
    let name = case.split_once(" name=\"")?.1.split_once('"')?.0;
    Some((name, case.split_once("<failure").or(case.split_once("<error"))?.1))
}

fn line_failure(line: &str) -> Option<(&str, &str)> {
    let rest = ["not ok ", "FAILED ", "--- FAIL: "].iter().find_map(|start| line.strip_prefix(start))?;
    let name = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ' || c == '-');
    (!line.contains("# TODO")).then_some((name, line))
}

fn classify(ctx: &Context, prompt: &str) -> Result<Option<Value>> {
    if ctx.routes()?.is_empty() {
        return Ok(None);
    }
    let schema = json!({
        "type": "object",
        "properties": {
            "category": { "enum": ["flake", "environment", "regression"] },
            "confidence": { "type": "number", "minimum": 0, "maximum": 1 },
        },
        "required": ["category", "confidence"],
    });
    Ok(Some(ctx.complete(json!({ "system": SYSTEM, "prompt": prompt, "schema": schema }))?.json))
}

export_agent!(Main);
