use std::fmt;
use std::panic::Location;

pub type Result<T, E = Error> = std::result::Result<T, E>;

const OWN_CODE: &str = "agent_error";

/// A host call that was refused or failed, or the agent's own failure. `?` makes one of any error.
#[derive(Debug, Clone)]
pub struct Error {
    /// Such as `capability_denied` or `budget_exceeded`; `agent_error` when the host did not give it.
    pub code: String,
    pub detail: String,
    place: &'static Location<'static>,
}

impl Error {
    /// The agent's own failure.
    #[track_caller]
    pub fn new(detail: impl fmt::Display) -> Self {
        Self { code: OWN_CODE.into(), detail: detail.to_string(), place: Location::caller() }
    }

    pub(crate) fn with_place(&self) -> String {
        format!("{self}\n    at {}:{}", self.place.file(), self.place.line())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.code.as_str() {
            OWN_CODE => out.write_str(&self.detail),
            code => write!(out, "{code}: {}", self.detail),
        }
    }
}

/// Covers the `code: detail` strings of the host, other strings, and every `std::error::Error`.
impl<E: Into<Box<dyn std::error::Error>>> From<E> for Error {
    #[track_caller]
    fn from(error: E) -> Self {
        let own = Self::new(error.into());
        let is_code =
            |word: &str| word.contains('_') && word.chars().all(|c| c.is_ascii_lowercase() || c == '_');
        match own.detail.split_once(": ") {
            Some((code, detail)) if is_code(code) || PLAIN_CODES.contains(&code) => {
                Self { code: code.into(), detail: detail.into(), place: own.place }
            }
            _ => own,
        }
    }
}

/// The host's codes that are one word.
const PLAIN_CODES: [&str; 4] = ["unauthorized", "forbidden", "conflict", "cancelled"];

/// The value of a host call that answers in JSON.
#[track_caller]
pub(crate) fn parsed<T: serde::de::DeserializeOwned>(reply: Result<String, String>) -> Result<T> {
    Ok(serde_json::from_str(&reply?)?)
}
