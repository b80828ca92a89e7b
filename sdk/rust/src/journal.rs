//! The agent's append-only record.
use crate::error::parsed;
use crate::wit::{host, journal};
use crate::{Context, Result};

#[derive(Debug, Clone, serde::Deserialize)]
pub struct JournalEntry {
    pub seq: u64,
    pub ts: String,
    pub agent: String,
    pub key: Option<String>,
    pub payload: String,
}

impl Context {
    /// Needs `journal.write`.
    #[track_caller]
    pub fn journal_append(&self, payload: &str) -> Result<()> {
        Ok(host::journal_append(payload)?)
    }

    /// Appends an entry with a key, which need not be unique. Returns its `seq`. Needs `journal.write`.
    #[track_caller]
    pub fn journal_insert(&self, key: &str, text: &str) -> Result<u64> {
        Ok(journal::insert(key, text)?)
    }

    /// The entries after `since`, up to 1,000 at a time. Needs `journal.read`.
    #[track_caller]
    pub fn journal_read(&self, since: u64) -> Result<Vec<JournalEntry>> {
        parsed(host::journal_read(since))
    }
}
