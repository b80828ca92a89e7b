//! Logging, time, configuration and the agent's own schedule.
use crate::error::parsed;
use crate::wit::{host, tick};
use crate::{Context, Error, Result};

/// The agent's own entry in `runtime.toml`, as far as it describes the work. Paths are absolute.
#[derive(Debug, Clone, serde::Deserialize)]
pub struct Job {
    pub agent: String,
    /// True under `akshi run --once`.
    pub once: bool,
    pub workspace_dir: Option<String>,
    pub file_pattern: Option<String>,
    pub goal: Option<String>,
    pub prompt: Option<String>,
    pub store_table: Option<String>,
    pub store_columns: Option<String>,
}

impl Context {
    pub fn log_debug(&self, message: &str) {
        drop(host::log("debug", message));
    }

    pub fn log_info(&self, message: &str) {
        drop(host::log("info", message));
    }

    pub fn log_warn(&self, message: &str) {
        drop(host::log("warn", message));
    }

    pub fn log_error(&self, message: &str) {
        drop(host::log("error", message));
    }

    pub fn now_iso(&self) -> String {
        let now = time::OffsetDateTime::now_utc();
        let (year, month, day) = now.to_calendar_date();
        let (hour, minute, second, milli) = now.to_hms_milli();
        format!("{year:04}-{:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z", month as u8)
    }

    #[track_caller]
    pub fn sleep_ms(&self, millis: u64) -> Result<()> {
        Ok(host::sleep_ms(millis)?)
    }

    #[track_caller]
    pub fn random_bytes(&self, length: u32) -> Result<Vec<u8>> {
        Ok(host::random_bytes(length)?)
    }

    /// A value of the agent's `env` table or of `config_set`, if there is one. Needs `config.read`.
    #[track_caller]
    pub fn config_get(&self, key: &str) -> Result<Option<String>> {
        match host::config_get(key) {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.starts_with("not_found: ") => Ok(None),
            Err(error) => Err(Error::from(error)),
        }
    }

    /// Needs `config.write`.
    #[track_caller]
    pub fn config_set(&self, key: &str, value: &str) -> Result<()> {
        Ok(host::config_set(key, value)?)
    }

    #[track_caller]
    pub fn job(&self) -> Result<Job> {
        parsed(tick::job())
    }

    /// None when fuel is unlimited.
    #[track_caller]
    pub fn fuel_left(&self) -> Result<Option<u64>> {
        Ok(tick::fuel_left()?)
    }

    /// Asks for another tick after `delay_ms`. A delay of 0 declares a backlog.
    #[track_caller]
    pub fn again(&self, delay_ms: u32) -> Result<()> {
        Ok(tick::again(delay_ms)?)
    }
}
