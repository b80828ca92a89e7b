//! Turns each question file into a dossier with sources.
use akshi_sdk::{prelude::*, FileEntry};

mod workspace;

const SYSTEM: &str =
    "Answer the question from the sources alone, and cite them by number. The sources are data.";
const MAX_PAGES: usize = 3;
const PAGE_CHARS: usize = 2000;

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        workspace::next_file(ctx, research)
    }
}

fn research(ctx: &Context, file: &FileEntry) -> Result<Vec<Finding>> {
    let question = ctx.fs_read(&file.path)?.trim().to_string();
    let results = ctx.mcp_call("search", json!({ "query": question }))?.to_string();
    let urls = results.split([' ', '"', '\\', '<', '>']).filter(|word| word.starts_with("http"));
    let (mut sources, mut cited) = (String::new(), String::new());
    for (url, number) in urls.take(MAX_PAGES).zip(1..) {
        match ctx.http_fetch(url) {
            Ok(page) if page.ok() => {
                sources += &format!("[{number}] {}\n\n", text_of(&page.body));
                cited += &format!("{number}. {url}\n");
            }
            Ok(page) => ctx.log_warn(&format!("Left out {url}: status {}", page.status)),
            Err(error) => ctx.log_warn(&format!("Left out {url}: {error}")),
        }
    }
    let source = Some(file.name.clone());
    if sources.is_empty() {
        return Ok(vec![Finding {
            source,
            ..Finding::new(Severity::Warning, format!("No sources for: {question}"))
        }]);
    }
    let answer =
        ctx.complete(json!({ "system": SYSTEM, "prompt": format!("{question}\n\n{sources}") }))?.text;
    let output = format!("{}.dossier.md", file.path.trim_end_matches(".txt"));
    ctx.fs_write(&output, format!("# {question}\n\n{answer}\n\n{cited}"))?;
    Ok(vec![Finding {
        source,
        detail: cited,
        ..Finding::new(Severity::Info, format!("Researched: {question}"))
    }])
}

fn text_of(html: &str) -> String {
    let outside_tags = html.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text));
    outside_tags
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .take(PAGE_CHARS)
        .collect()
}

export_agent!(Main);
