//! Needs `findings.write`.
use crate::wit::findings;
use crate::{Context, Result, Value};
use std::collections::BTreeMap;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    #[default]
    Info,
    Warning,
    Error,
    Critical,
    Low,
    Medium,
    High,
}

/// The `finding` record of wit/findings.wit, where its fields are described.
#[derive(Debug, Clone, Default)]
pub struct Finding {
    pub key: Option<String>,
    pub severity: Severity,
    pub title: String,
    pub detail: String,
    pub source: Option<String>,
    pub line: Option<u64>,
    pub count: Option<u64>,
    pub classified_by: Option<String>,
    pub attributes: Option<Value>,
}

impl Finding {
    pub fn new(severity: Severity, title: impl Into<String>) -> Self {
        Self { severity, title: title.into(), ..Self::default() }
    }

    fn record(&self) -> findings::Finding {
        let Self { key, severity, title, detail, source, line, count, classified_by, attributes } =
            self.clone();
        let severity = format!("{severity:?}").to_lowercase();
        let attributes = attributes.map(|value| value.to_string());
        findings::Finding { key, severity, title, detail, source, line, count, classified_by, attributes }
    }
}

impl Context {
    /// Stores findings and checkpoints together or not at all. A checkpoint of `None` is deleted.
    #[track_caller]
    pub fn report(&self, found: &[Finding], checkpoints: &[(&str, Option<&str>)]) -> Result<()> {
        let records: Vec<_> = found.iter().map(Finding::record).collect();
        let marks: Vec<_> = checkpoints
            .iter()
            .map(|&(key, value)| findings::Checkpoint { key: key.into(), value: value.map(Into::into) })
            .collect();
        Ok(findings::report(&records, &marks)?)
    }

    /// The checkpoints whose keys start with `prefix`.
    #[track_caller]
    pub fn checkpoints(&self, prefix: &str) -> Result<BTreeMap<String, String>> {
        let marks = findings::checkpoints(prefix)?;
        Ok(marks.into_iter().map(|mark| (mark.key, mark.value.unwrap_or_default())).collect())
    }
}
