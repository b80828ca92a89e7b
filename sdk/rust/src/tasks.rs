//! Sending, polling and cancelling need `a2a.send`. The rest needs `a2a.receive`.
use crate::error::parsed;
pub use crate::wit::tasks::SendOptions;
use crate::wit::{host, tasks};
use crate::{Context, Error, Result, Value};

#[derive(Debug, Clone, serde::Deserialize)]
pub struct Task {
    pub id: String,
    pub from: String,
    pub to: String,
    /// `pending`, `running`, `completed`, `failed`, `cancelled` or `skipped`.
    pub status: String,
    pub input: Value,
    pub output: Value,
    pub attempts: u32,
    pub created_at: String,
    pub completed_at: Option<String>,
    pub deadline: Option<String>,
    pub progress: Option<String>,
    pub error: Option<String>,
    pub feedback: Option<String>,
    pub context: Option<Value>,
}

impl Context {
    /// `target` is an agent's name, or the URL of an outside A2A agent. Returns the task's id.
    #[track_caller]
    pub fn a2a_send(&self, target: &str, input: Value) -> Result<String> {
        self.a2a_send_with(target, input, &SendOptions { key: None, timeout_ms: None, wake: false })
    }

    #[track_caller]
    pub fn a2a_send_with(&self, target: &str, input: Value, options: &SendOptions) -> Result<String> {
        Ok(tasks::send(target, &input.to_string(), options)?)
    }

    /// A task that this agent sent, once it has ended or `wait_ms` have passed.
    #[track_caller]
    pub fn a2a_task(&self, id: impl AsRef<str>, wait_ms: u32) -> Result<Task> {
        parsed(tasks::poll(id.as_ref(), wait_ms))
    }

    /// The task's output, or `None` while it is unfinished. An error if it failed or was cancelled.
    #[track_caller]
    pub fn a2a_poll(&self, id: impl AsRef<str>) -> Result<Option<Value>> {
        self.a2a_wait(id, 0)
    }

    /// As `a2a_poll`, after waiting up to `timeout_ms` for the task to end.
    #[track_caller]
    pub fn a2a_wait(&self, id: impl AsRef<str>, timeout_ms: u32) -> Result<Option<Value>> {
        let task = self.a2a_task(id, timeout_ms)?;
        match task.status.as_str() {
            "pending" | "running" => Ok(None),
            "completed" => Ok(Some(task.output)),
            _ => Err(Error::from(task.error.unwrap_or(task.status))),
        }
    }

    /// False if the task had already ended in another way.
    #[track_caller]
    pub fn a2a_cancel(&self, id: &str) -> Result<bool> {
        Ok(tasks::cancel(id)?)
    }

    /// The waiting tasks. One that the tick does not end itself completes when the tick returns.
    #[track_caller]
    pub fn a2a_receive(&self) -> Result<Vec<Task>> {
        parsed(host::a2a_receive())
    }

    /// Up to `max` waiting tasks, which stay open until this or a later tick ends them.
    #[track_caller]
    pub fn a2a_take(&self, max: u32) -> Result<Vec<Task>> {
        parsed(tasks::take(max))
    }

    /// The open tasks that were taken in earlier ticks.
    #[track_caller]
    pub fn a2a_kept(&self) -> Result<Vec<Task>> {
        parsed(tasks::kept())
    }

    /// False if the task has ended meanwhile, so that the work can stop.
    #[track_caller]
    pub fn a2a_progress(&self, id: &str, message: &str) -> Result<bool> {
        Ok(tasks::progress(id, message)?)
    }

    #[track_caller]
    pub fn a2a_complete(&self, id: &str, output: Value) -> Result<bool> {
        Ok(tasks::complete(id, &output.to_string())?)
    }

    #[track_caller]
    pub fn a2a_fail(&self, id: &str, reason: &str) -> Result<bool> {
        Ok(tasks::fail(id, reason)?)
    }
}
