//! Needs `inference.prompt`.
use crate::error::parsed;
use crate::wit::{host, inference};
use crate::{json, Context, Result, Value};
use serde::Deserialize;

#[derive(Debug, Clone, Deserialize)]
pub struct Completion {
    pub route: String,
    pub model: String,
    pub text: String,
    /// The answer's value, when the request had a `schema`.
    #[serde(default)]
    pub json: Value,
    pub tool_calls: Vec<Value>,
    /// `stop`, `length` or `tool_calls`.
    pub finish: String,
    pub usage: Value,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Embeddings {
    pub route: String,
    pub model: String,
    /// One for each text. Compare only vectors of the same `model`.
    pub vectors: Vec<Vec<f32>>,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Route {
    pub name: String,
    pub model: String,
    pub local: bool,
    pub context_tokens: u64,
    pub max_output_tokens: u64,
    pub embedding_model: Option<String>,
}

impl Context {
    #[track_caller]
    pub fn infer(&self, prompt: &str) -> Result<String> {
        Ok(host::inference_prompt(prompt)?)
    }

    #[track_caller]
    pub fn infer_with_model(&self, model: &str, prompt: &str) -> Result<String> {
        Ok(host::inference_prompt_with_model(model, prompt)?)
    }

    /// Takes `prompt`, `messages`, `system`, `model`, `schema`, `tools`, `reasoning`...: see docs/inference.md.
    #[track_caller]
    pub fn complete(&self, request: Value) -> Result<Completion> {
        parsed(inference::complete(&request.to_string()))
    }

    /// A part of a message's `content`, from the bytes of a PNG, JPEG, GIF or WebP file.
    pub fn image_part(&self, bytes: &[u8]) -> Value {
        const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        let mut data = String::with_capacity(bytes.len().div_ceil(3) * 4);
        for group in bytes.chunks(3) {
            let byte = |at: usize| usize::from(group.get(at).copied().unwrap_or(0));
            let bits = (byte(0) << 16) | (byte(1) << 8) | byte(2);
            for place in 0..4 {
                let digit = DIGITS[(bits >> (18 - 6 * place)) & 63];
                data.push(if place > group.len() { '=' } else { char::from(digit) });
            }
        }
        json!({ "type": "image", "data": data })
    }

    #[track_caller]
    pub fn embed(&self, texts: &[&str], model: Option<&str>) -> Result<Embeddings> {
        let mut request = json!({ "texts": texts });
        if let Some(model) = model {
            request["model"] = model.into();
        }
        parsed(inference::embed(&request.to_string()))
    }

    /// The routes that this agent may use. Empty when there is no model.
    #[track_caller]
    pub fn routes(&self) -> Result<Vec<Route>> {
        parsed(inference::routes())
    }
}
