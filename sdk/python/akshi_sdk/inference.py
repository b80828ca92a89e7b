import base64
import json
from collections.abc import Sequence
from typing import Any

from ._host import call


class Inference:
    """Needs `inference.prompt`."""

    def infer(self, prompt: str) -> str:
        return str(call("host", "inference_prompt", prompt))

    def infer_with_model(self, model: str, prompt: str) -> str:
        return str(call("host", "inference_prompt_with_model", model, prompt))

    def complete(self, **request: Any) -> dict[str, Any]:
        """Takes `prompt`, `messages`, `system`, `model`, `schema`, `tools` and more: see inference.md."""
        return dict(json.loads(call("inference", "complete", json.dumps(request))))

    def image_part(self, data: bytes) -> dict[str, str]:
        """A part of a message's `content`, from the bytes of a PNG, JPEG, GIF or WebP file."""
        return {"type": "image", "data": base64.b64encode(data).decode("ascii")}

    def embed(self, texts: Sequence[str], model: str | None = None) -> dict[str, Any]:
        request = {"texts": list(texts)} | ({} if model is None else {"model": model})
        return dict(json.loads(call("inference", "embed", json.dumps(request))))

    def routes(self) -> list[dict[str, Any]]:
        """The routes that this agent may use. Empty when there is no model."""
        return list(json.loads(call("inference", "routes")))
