from abc import ABC, abstractmethod
from collections.abc import Awaitable

from .core import Core
from .database import Database
from .files import Files
from .findings import Findings
from .http import Http
from .inference import Inference
from .journal import Journal
from .mcp import Mcp
from .tasks import Tasks


class Context(Core, Database, Files, Findings, Http, Inference, Journal, Mcp, Tasks):
    """Everything that an agent can ask of the host. `tick` receives it."""


class Agent(ABC):
    """Subclass this once in the agent's module. Its fields last between ticks only as a cache."""

    @abstractmethod
    def tick(self, ctx: Context) -> Awaitable[None] | None:
        """It may be an `async def`."""
