"""The SDK for agents that run inside Akshi's sandbox, and a client for a node's HTTP API."""

from .client import AkshiApiError, AkshiClient, FindingRecord
from .context import Agent, Context
from .errors import AkshiError
from .files import Chunk, FileEntry
from .findings import Finding, Severity
from .http import HttpResponse
from .tasks import Task
from .tools import Tool, tool

__all__ = [
    "Agent",
    "AkshiApiError",
    "AkshiClient",
    "AkshiError",
    "Chunk",
    "Context",
    "FileEntry",
    "Finding",
    "FindingRecord",
    "HttpResponse",
    "Severity",
    "Task",
    "Tool",
    "tool",
]
