//! The agent's own SQLite database. One statement a call.
use crate::error::parsed;
use crate::wit::database;
use crate::{Context, Result, Value};

pub type Row = serde_json::Map<String, Value>;

/// A value for a `?`: text, a number, a boolean or an `Option` of one.
pub trait SqlParam {
    fn to_value(&self) -> serde_json::Result<Value>;
}

impl<T: serde::Serialize> SqlParam for T {
    fn to_value(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }
}

fn encode(params: &[&dyn SqlParam]) -> serde_json::Result<String> {
    Ok(params.iter().map(|param| param.to_value()).collect::<serde_json::Result<Value>>()?.to_string())
}

impl Context {
    /// Needs `database.read`.
    #[track_caller]
    pub fn db_query(&self, sql: &str) -> Result<Vec<Row>> {
        self.db_query_with(sql, &[])
    }

    #[track_caller]
    pub fn db_query_with(&self, sql: &str, params: &[&dyn SqlParam]) -> Result<Vec<Row>> {
        parsed(database::query(sql, &encode(params)?))
    }

    /// Returns how many rows changed. Needs `database.write`.
    #[track_caller]
    pub fn db_exec(&self, sql: &str, params: &[&dyn SqlParam]) -> Result<u64> {
        Ok(database::execute(sql, &encode(params)?)?)
    }
}
