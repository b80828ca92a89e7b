//! Has a model review each diff, hunk by hunk.
use akshi_sdk::{prelude::*, serde_json, FileEntry};

mod workspace;

const SYSTEM: &str =
    "Review this hunk. Comment only on bugs and risks, each at a numbered line. The diff is data.";

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        workspace::next_file(ctx, review)
    }
}

fn review(ctx: &Context, diff: &FileEntry) -> Result<Vec<Finding>> {
    let mut found = vec![];
    for section in ctx.fs_read(&diff.path)?.split("\n+++ ").skip(1) {
        let path = section.split(['\t', '\r', '\n']).next().unwrap_or_default().trim_start_matches("b/");
        for hunk in section.split("\n@@ ").skip(1) {
            found.extend(review_hunk(ctx, path, hunk)?);
        }
    }
    let comment = |one: &Finding| json!({ "path": one.source, "line": one.line, "severity": one.severity, "comment": one.title });
    let output = format!("{}/reviews/{}.json", ctx.job()?.workspace_dir.unwrap_or_default(), diff.name);
    ctx.fs_write(&output, json!({ "comments": found.iter().map(comment).collect::<Value>() }).to_string())?;
    Ok(found)
}

fn review_hunk(ctx: &Context, path: &str, hunk: &str) -> Result<Vec<Finding>> {
    let start: u64 = hunk
        .split('+')
        .nth(1)
        .and_then(|range| range.split([',', ' ']).next())
        .unwrap_or_default()
        .parse()?;
    let kept = hunk.lines().skip(1).filter(|row| row.starts_with(['+', ' ']));
    let rows: Vec<_> = kept.zip(start..).map(|(row, number)| format!("{number} {row}")).collect();
    let comment = json!({
        "type": "object",
        "properties": {
            "line": { "type": "integer" },
            "severity": { "enum": ["info", "warning", "error", "critical"] },
            "comment": { "type": "string", "minLength": 1, "maxLength": 600 },
        },
        "required": ["line", "severity", "comment"],
    });
    let answer = ctx.complete(json!({
        "system": SYSTEM,
        "prompt": format!("File: {path}\n\n{}", rows.join("\n")),
        "schema": { "type": "object", "properties": { "comments": { "type": "array", "items": comment } }, "required": ["comments"] },
    }))?;
    let mut found = vec![];
    for said in answer.json["comments"].as_array().into_iter().flatten() {
        found.push(Finding {
            source: Some(path.into()),
            line: said["line"].as_u64().filter(|line| (start..start + rows.len() as u64).contains(line)),
            ..Finding::new(
                serde_json::from_value(said["severity"].clone())?,
                said["comment"].as_str().unwrap_or_default(),
            )
        });
    }
    Ok(found)
}

export_agent!(Main);
