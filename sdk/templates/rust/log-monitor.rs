//! Tails log files. Lines of warning or above that differ only in their numbers are one finding.
use akshi_sdk::prelude::*;

const LEVELS: [(&str, Severity); 6] = [
    ("FATAL", Severity::Critical),
    ("CRITICAL", Severity::Critical),
    ("ERROR", Severity::Error),
    ("WARN", Severity::Warning),
    ("INFO", Severity::Info),
    ("DEBUG", Severity::Info),
];

struct Main;

impl Agent for Main {
    fn tick(&mut self, ctx: &Context) -> Result<()> {
        let job = ctx.job()?;
        let folder = job.workspace_dir.ok_or("set workspace_dir to the folder of the logs")?;
        let cursors = ctx.checkpoints("")?;
        for file in ctx.fs_list(&folder, job.file_pattern.as_deref().unwrap_or("*.log"))? {
            let options = TailOptions { max_lines: 2000, flush: job.once, ..Default::default() };
            let chunk = ctx.fs_tail(&file.path, cursors.get(&file.name).map(String::as_str), options)?;
            if chunk.lines.is_empty() {
                continue;
            }
            let numbered = chunk.lines.iter().zip(chunk.first_line..);
            let found: Vec<_> =
                numbered.filter_map(|(line, number)| finding_of(line, &file.name, number)).collect();
            // Stored together with the cursor, so that no line is lost or counted twice.
            ctx.report(&found, &[(&file.name, Some(&chunk.cursor))])?;
            // One batch a tick keeps within the fuel limit.
            return ctx.again(0);
        }
        Ok(())
    }
}

fn finding_of(line: &str, source: &str, number: u64) -> Option<Finding> {
    let levels = LEVELS.iter().filter_map(|&(word, severity)| Some((line.find(word)?, severity)));
    let (at, severity) =
        levels.min_by_key(|&(at, _)| at).filter(|&(_, severity)| severity != Severity::Info)?;
    let rest: String = line[at..].chars().take(500).collect();
    let title = rest.split_once(' ').map(|(_, message)| message.trim()).filter(|message| !message.is_empty());
    Some(Finding {
        key: Some(rest.replace(|c: char| c.is_ascii_digit(), "")),
        detail: line.into(),
        source: Some(source.into()),
        line: Some(number),
        ..Finding::new(severity, title.unwrap_or(&rest))
    })
}

export_agent!(Main);
