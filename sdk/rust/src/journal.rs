//! The agent's append-only record.
use crate::error::parsed;
use crate::wit::{host, journal};
use crate::{Context, Result};
use serde_json::{json, Value};

#[derive(Debug, Clone, serde::Deserialize)]
pub struct JournalEntry {
    pub seq: u64,
    pub ts: String,
    pub agent: String,
    pub key: Option<String>,
    pub payload: String,
    /// The key of the agent that signed it.
    pub did: String,
    /// The key of the node where it was written.
    pub node: String,
}

#[derive(Debug, Clone, serde::Deserialize)]
pub struct JournalMatch {
    pub seq: u64,
    pub ts: String,
    pub agent: String,
    /// Empty for an entry without one.
    #[serde(default)]
    pub key: String,
    #[serde(rename = "payload")]
    pub text: String,
    pub score: f64,
}

#[derive(Debug, Clone, serde::Deserialize)]
pub struct JournalFound {
    /// How it did search. Without embeddings that is `keyword`, and `notice` says so.
    pub mode: String,
    pub notice: Option<String>,
    pub results: Vec<JournalMatch>,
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

    /// The entries nearest in meaning, or by keyword on a node with no embeddings. Needs `journal.read`.
    #[track_caller]
    pub fn journal_search(&self, query: &str, limit: u32) -> Result<Vec<JournalMatch>> {
        let request = json!({ "query": query, "mode": "vector", "limit": limit });
        Ok(self.journal_query(&request)?.results)
    }

    /// As `journal_search`, among the entries that have `keyword`.
    #[track_caller]
    pub fn journal_hybrid_search(&self, query: &str, keyword: &str, limit: u32) -> Result<Vec<JournalMatch>> {
        let request = json!({ "query": query, "keyword": keyword, "limit": limit });
        Ok(self.journal_query(&request)?.results)
    }

    /// Any search: `{query, keyword?, mode?, limit?}`.
    #[track_caller]
    pub fn journal_query(&self, request: &Value) -> Result<JournalFound> {
        parsed(journal::search(&request.to_string()))
    }
}
