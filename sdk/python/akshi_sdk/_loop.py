"""asyncio on the host's calls, in place of sockets and a selector. Only an agent with coroutines loads it."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from ._exchange import wait


class Loop(asyncio.BaseEventLoop):
    def __init__(self) -> None:
        super().__init__()
        self._selector = self
        self._readers: dict[int, asyncio.Future[None]] = {}

    def readable(self, request: int) -> "asyncio.Future[None]":
        self._readers[request] = self.create_future()
        return self._readers[request]

    def select(self, timeout: float | None) -> list[int]:
        self._readers = {request: future for request, future in self._readers.items() if not future.done()}
        return wait(list(self._readers), timeout)

    def _process_events(self, requests: list[int]) -> None:
        for request in requests:
            self._readers.pop(request).set_result(None)

    def _write_to_self(self) -> None:
        """There is no other thread to be woken by."""

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> "asyncio.Future[Any]":  # type: ignore[override]
        """With no threads, the work is done at once."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


def run(work: Coroutine[Any, Any, object]) -> object:
    """Tasks that are left when `work` ends are cancelled."""
    with asyncio.Runner(loop_factory=Loop) as runner:
        return runner.run(work)


# So that `asyncio.run` works in a tick that is not itself async.
asyncio.events.new_event_loop = asyncio.new_event_loop = Loop
