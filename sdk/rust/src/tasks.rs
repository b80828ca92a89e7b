//! Work that agents hand to each other.
use crate::error::parsed;
use crate::wit::host;
use crate::{Context, Result, Value};

impl Context {
    /// Returns the task's id. Needs `a2a.send`.
    #[track_caller]
    pub fn a2a_send(&self, target: &str, payload: Value) -> Result<String> {
        Ok(host::a2a_send(target, &payload.to_string())?)
    }

    /// Takes the waiting tasks. They complete when this tick returns well. Needs `a2a.receive`.
    #[track_caller]
    pub fn a2a_receive(&self) -> Result<Vec<Value>> {
        parsed(host::a2a_receive())
    }
}
