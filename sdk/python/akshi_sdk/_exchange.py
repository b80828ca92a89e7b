"""One request of wit/requests.wit, which can be waited for with or without an event loop."""

import contextlib
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any

from ._host import call, interface
from .errors import AkshiError

# Libraries set these as they would on a socket of their own, but the connection is the host's.
_OF_THE_CONNECTION = {"host", "connection", "content-length", "transfer-encoding", "accept-encoding"}


class Exchange:
    status = 0
    headers: list[tuple[str, str]]

    def __init__(
        self, method: str, url: str, headers: Iterable[tuple[str, str]], body: bytes, timeout: float | None
    ) -> None:
        """`timeout` is in seconds, for each wait. The library follows redirects, each as a new request."""
        own = [(name, value) for name, value in headers if name.lower() not in _OF_THE_CONNECTION]
        request = interface("requests").Request(method, url, own, body, False)
        self._id: int | None = call("requests", "start", request)
        self._timeout = timeout
        self._unread = b""

    def head(self) -> None:
        while not self.status:
            self._wait()

    async def head_async(self) -> None:
        while not self.status:
            await self._wait_async()

    def __iter__(self) -> Iterator[bytes]:
        while self._unread or self._id is not None:
            if not self._unread:
                self._wait()
            yield self._take()

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while self._unread or self._id is not None:
            if not self._unread:
                await self._wait_async()
            yield self._take()

    def close(self) -> None:
        if self._id is not None:
            # The end of its tick may have cancelled it.
            with contextlib.suppress(AkshiError):
                call("requests", "cancel", self._id)
            self._id = None

    def _wait(self) -> None:
        if not wait([self._id], self._timeout):
            self.close()
            raise TimeoutError("the server did not answer in time")
        self._read()

    async def _wait_async(self) -> None:
        import asyncio

        loop: Any = asyncio.get_running_loop()
        try:
            await asyncio.wait_for(loop.readable(self._id), self._timeout)
        except BaseException:
            self.close()
            raise
        self._read()

    def _read(self) -> None:
        spent, self._id = self._id, None
        progress = call("requests", "read", spent)
        if not progress.done:
            self._id = spent
        if progress.head:
            self.status, self.headers = progress.head.status, list(progress.head.headers)
        self._unread += progress.body

    def _take(self) -> bytes:
        taken, self._unread = self._unread, b""
        return taken


def wait(ids: list[Any], seconds: float | None) -> list[int]:
    """Those of the requests that have something to read. With none to wait for, it sleeps."""
    millis = None if seconds is None else min(int(seconds * 1000 + 0.999), 2**31 - 1)
    if ids:
        return list(call("requests", "wait", ids, millis))
    if seconds is None:
        raise RuntimeError("the agent awaits something that cannot happen, as no timer or request is left")
    if seconds > 0:
        time.sleep(seconds)
    return []
