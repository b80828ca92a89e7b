use akshi_sdk::{prelude::*, FileEntry};

/// Works on one new or changed file of the workspace, and asks for a tick for the next.
pub fn next_file(ctx: &Context, work: fn(&Context, &FileEntry) -> Result<Vec<Finding>>) -> Result<()> {
    let job = ctx.job()?;
    let folder = job.workspace_dir.ok_or("set workspace_dir to the folder to watch")?;
    let done = ctx.checkpoints("")?;
    for file in ctx.fs_list(&folder, job.file_pattern.as_deref().unwrap_or("*"))? {
        let version = format!("{}:{}", file.size, file.modified_ms);
        if done.get(&file.name) != Some(&version) {
            ctx.report(&work(ctx, &file)?, &[(&file.name, Some(&version))])?;
            return ctx.again(0);
        }
    }
    Ok(())
}
