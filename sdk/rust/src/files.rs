//! Needs `filesystem.read` or `filesystem.write`. A relative path starts at the config file's folder.
use crate::wit::files;
pub use crate::wit::files::{Chunk, TailOptions};
use crate::{Context, Result};

#[derive(Debug, Clone)]
pub struct FileEntry {
    /// For the other file calls.
    pub path: String,
    /// Relative to the folder that was listed.
    pub name: String,
    /// Stays the same when the file is renamed, and may be reused once the file is gone.
    pub identity: String,
    pub size: u64,
    pub modified_ms: u64,
}

impl Default for TailOptions {
    fn default() -> Self {
        Self { max_bytes: 262_144, max_lines: 10_000, flush: false, accept_copy: false }
    }
}

impl Context {
    /// The whole file as text, whatever its encoding.
    #[track_caller]
    pub fn fs_read(&self, path: &str) -> Result<String> {
        Ok(files::read(path)?)
    }

    #[track_caller]
    pub fn fs_read_bytes(&self, path: &str) -> Result<Vec<u8>> {
        Ok(files::read_bytes(path)?)
    }

    /// The files that match a glob, in name order.
    #[track_caller]
    pub fn fs_list(&self, directory: &str, pattern: &str) -> Result<Vec<FileEntry>> {
        let placed = |files::Entry { name, identity, size, modified_ms }| FileEntry {
            path: format!("{directory}/{name}"),
            name,
            identity,
            size,
            modified_ms,
        };
        Ok(files::find(directory, pattern)?.into_iter().map(placed).collect())
    }

    /// The lines after `cursor`, or from the start without one.
    #[track_caller]
    pub fn fs_tail(&self, path: &str, cursor: Option<&str>, options: TailOptions) -> Result<Chunk> {
        Ok(files::tail(path, cursor, options)?)
    }

    /// Replaces the file in one step. Missing folders are made.
    #[track_caller]
    pub fn fs_write(&self, path: &str, content: impl AsRef<[u8]>) -> Result<()> {
        Ok(files::write(path, content.as_ref())?)
    }

    #[track_caller]
    pub fn fs_append(&self, path: &str, content: impl AsRef<[u8]>) -> Result<()> {
        Ok(files::append(path, content.as_ref())?)
    }

    #[track_caller]
    pub fn fs_remove(&self, path: &str) -> Result<()> {
        Ok(files::remove(path)?)
    }
}
