"""What `akshi build` puts around an author's module."""

import inspect
import json
import os
import random
import sys
import traceback
from collections.abc import Callable
from types import ModuleType
from typing import Any

from .context import Agent, Context
from .errors import AkshiError
from .tools import Tool

_MAX_FRAMES = 10


class Runner:
    """Holds the module's agent, and runs its ticks."""

    def __init__(self, module: ModuleType) -> None:
        self._tools = {value.name: value for value in vars(module).values() if isinstance(value, Tool)}
        self._make = _agent_of(module, optional=bool(self._tools))
        self._root = os.path.dirname(module.__file__ or "") + "/"
        self._agent: Agent | None = None
        self.context = Context()
        self._run: Callable[[Any], object] | None = None
        functions = [self._make.tick, *(one.run for one in self._tools.values())]
        if "asyncio" in sys.modules or any(map(inspect.iscoroutinefunction, functions)):
            from ._loop import run

            self._run = run

    def agent(self) -> Agent:
        """Made on first use rather than at build time, so that its constructor can call the host."""
        if self._agent is None:
            # The generator's state is part of the build's snapshot.
            random.seed(self.context.random_bytes(32))
            self._agent = self._make()
        return self._agent

    def guarded(self, work: Callable[[], object]) -> object:
        """Turns an exception into the WIT's error string, with the author's own lines."""
        try:
            return work()
        except Exception as error:
            failure = self._describe(error)
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
        raise sys.modules["componentize_py_types"].Err(failure)

    def tick(self) -> None:
        self.guarded(lambda: self._settle(self.agent().tick(self.context)))

    def list_tools(self) -> str:
        return json.dumps([one.describe() for one in self._tools.values()])

    def call_tool(self, name: str, args: str) -> str:
        def work() -> str:
            self.agent()
            return json.dumps(self._tools[name].call(json.loads(args), self.context, self._settle))

        return str(self.guarded(work))

    def _settle(self, value: object) -> object:
        if not inspect.iscoroutine(value):
            return value
        if self._run is None:
            raise TypeError("a coroutine was returned. Declare the function with `async def`")
        return self._run(value)

    def _describe(self, error: Exception) -> str:
        message = str(error) if isinstance(error, AkshiError) else f"{type(error).__name__}: {error}"
        places = [
            f"    at {frame.f_code.co_name} ({frame.f_code.co_filename.removeprefix(self._root)}:{line})"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_code.co_filename.startswith(self._root)
        ]
        return "\n".join([message, *places[::-1][:_MAX_FRAMES]]).encode(errors="replace").decode()


class _OnlyTools(Agent):
    def tick(self, ctx: Context) -> None:
        """A module of tools has no work of its own."""


def _agent_of(module: ModuleType, optional: bool) -> type[Agent]:
    classes = [
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Agent) and not inspect.isabstract(value)
    ]
    leaves = [one for one in classes if not any(one in other.__mro__[1:] for other in classes)]
    if optional and not leaves:
        return _OnlyTools
    if len(set(leaves)) != 1:
        raise TypeError(f"{module.__name__} must have one subclass of Agent with tick, and has {len(leaves)}")
    return leaves[0]
