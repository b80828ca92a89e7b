//! Requests and messages to the agent's own endpoints.
use crate::error::parsed;
use crate::wit::host;
use crate::{Context, Result};
use std::collections::BTreeMap;

#[derive(Debug, Clone, serde::Deserialize)]
pub struct HttpResponse {
    pub status: u16,
    pub headers: BTreeMap<String, String>,
    pub body: String,
    /// Where the response came from, after any redirects.
    pub url: String,
    /// `base64` when the body is not text.
    pub body_encoding: Option<String>,
}

impl HttpResponse {
    pub fn ok(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub fn text(&self) -> Result<String> {
        Ok(self.body.clone())
    }

    #[track_caller]
    pub fn json<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        Ok(serde_json::from_str(&self.body)?)
    }
}

impl Context {
    /// Any status is a response, and not an error. Needs `http.request`.
    #[track_caller]
    pub fn http_request(
        &self,
        method: &str,
        url: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Result<HttpResponse> {
        let headers: BTreeMap<_, _> = headers.iter().copied().collect();
        parsed(host::http_request(method, url, &serde_json::to_string(&headers)?, body))
    }

    #[track_caller]
    pub fn http_fetch(&self, url: &str) -> Result<HttpResponse> {
        self.http_request("GET", url, &[], "")
    }

    /// `channel` is the name of an endpoint with `transport = "ws"`. Needs `websocket.send`.
    #[track_caller]
    pub fn ws_send(&self, channel: &str, message: &str) -> Result<()> {
        Ok(host::ws_send(channel, message)?)
    }

    /// Waits for the next message. Needs `websocket.receive`.
    #[track_caller]
    pub fn ws_receive(&self, channel: &str) -> Result<String> {
        Ok(host::ws_receive(channel)?)
    }
}
