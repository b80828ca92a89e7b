"""Sends the requests of urllib, requests and httpx through the gate. Each is adapted as it is imported."""

import contextlib
import importlib
import importlib.machinery
import io
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from http import HTTPStatus
from typing import Any

from ._exchange import Exchange
from .errors import AkshiError

Failure = Callable[[str], Exception]


class _Body(io.RawIOBase):
    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._chunks, self._rest = exchange, filter(None, exchange), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or next(self._chunks, b"")
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def close(self) -> None:
        self._exchange.close()
        super().close()


@contextlib.contextmanager
def _failing_as(failed: Failure, late: Failure) -> Iterator[None]:
    """The network's failures become the library's own. A refusal stays an `AkshiError`."""
    try:
        yield
    except TimeoutError as error:
        raise late(str(error)) from error
    except AkshiError as error:
        failure = {"upstream_error": failed, "deadline_exceeded": late}.get(error.code)
        if failure is None:
            raise
        raise failure(str(error)) from error


def _bytes_of(body: Any) -> bytes:
    if body is None or isinstance(body, bytes | bytearray | memoryview):
        return bytes(body or b"")
    if isinstance(body, str):
        return body.encode()
    return _bytes_of(body.read()) if hasattr(body, "read") else b"".join(map(_bytes_of, body))


def _reason(status: int) -> str:
    return next((known.phrase for known in HTTPStatus if known == status), "")


def _adapt_urllib(module: Any) -> None:
    others = module.OpenerDirector._open

    def send(opener: Any, request: Any, data: Any = None) -> Any:
        if request.type not in ("http", "https"):
            return others(opener, request, data)
        timeout = request.timeout if isinstance(request.timeout, int | float) else None
        if request.data is not None and not request.has_header("Content-type"):
            request.add_unredirected_header("Content-type", "application/x-www-form-urlencoded")
        with _failing_as(module.URLError, TimeoutError):
            body = _bytes_of(request.data)
            exchange = Exchange(request.get_method(), request.full_url, request.header_items(), body, timeout)
            exchange.head()
        headers = module.http.client.HTTPMessage()
        for name, value in exchange.headers:
            headers[name] = value
        response = module.addinfourl(
            io.BufferedReader(_Body(exchange)), headers, request.full_url, exchange.status
        )
        response.msg = response.reason = _reason(exchange.status)
        return response

    module.OpenerDirector._open = send
    # Without `ssl`, nothing would raise for the status of an https response.
    module.HTTPErrorProcessor.https_response = module.HTTPErrorProcessor.http_response


def _adapt_requests(module: Any) -> None:
    def send(adapter: Any, request: Any, stream: bool = False, timeout: Any = None, **_: Any) -> Any:
        seconds = timeout[-1] if isinstance(timeout, tuple) else timeout
        with _failing_as(module.ConnectionError, module.ReadTimeout):
            exchange = Exchange(
                request.method, request.url, request.headers.items(), _bytes_of(request.body), seconds
            )
            exchange.head()
        raw = sys.modules["urllib3"].HTTPResponse(
            _Body(exchange),
            headers=exchange.headers,
            status=exchange.status,
            reason=_reason(exchange.status),
            preload_content=False,
            # Removing a secret changes the length.
            enforce_content_length=False,
        )
        return adapter.build_response(request, raw)

    module.adapters.HTTPAdapter.send = send


def _adapt_httpx(module: Any) -> None:
    def failing() -> contextlib.AbstractContextManager[None]:
        return _failing_as(module.NetworkError, module.ReadTimeout)

    class Stream(module.SyncByteStream, module.AsyncByteStream):  # type: ignore[misc]
        def __init__(self, request: Any, body: bytes) -> None:
            timeout = request.extensions.get("timeout", {}).get("read")
            self.exchange = Exchange(
                request.method, str(request.url), request.headers.multi_items(), body, timeout
            )

        def response(self) -> Any:
            return module.Response(self.exchange.status, headers=self.exchange.headers, stream=self)

        def __iter__(self) -> Iterator[bytes]:
            with failing():
                yield from self.exchange

        async def __aiter__(self) -> AsyncIterator[bytes]:
            with failing():
                async for chunk in self.exchange:
                    yield chunk

        def close(self) -> None:
            self.exchange.close()

        async def aclose(self) -> None:
            self.close()

    class Transport(module.BaseTransport, module.AsyncBaseTransport):  # type: ignore[misc]
        def __init__(self, *_: Any, **__: Any) -> None:
            """Connections, proxies and certificates are the host's."""

        def handle_request(self, request: Any) -> Any:
            with failing():
                stream = Stream(request, request.read())
                stream.exchange.head()
            return stream.response()

        async def handle_async_request(self, request: Any) -> Any:
            with failing():
                stream = Stream(request, await request.aread())
                await stream.exchange.head_async()
            return stream.response()

    for holder in (module, module._client):
        holder.HTTPTransport = holder.AsyncHTTPTransport = Transport


_ADAPTERS = {"urllib.request": _adapt_urllib, "requests": _adapt_requests, "httpx": _adapt_httpx}


def _adapt(name: str, module: Any) -> None:
    # What these libraries import only as they run would be missing from the component.
    for late in ("encodings.idna", "encodings.ascii", "encodings.latin_1", "encodings.utf_8_sig", "netrc"):
        importlib.import_module(late)
    _ADAPTERS[name](module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any, target: Any = None) -> Any:
        spec: Any = importlib.machinery.PathFinder.find_spec(name, path) if name in _ADAPTERS else None
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_adapt(module: Any) -> None:
                execute(module)
                _adapt(name, module)

            spec.loader.exec_module = execute_and_adapt
        return spec


def install() -> None:
    """Call it before the agent's module is imported."""
    sys.meta_path.insert(0, _Finder)
    for name in _ADAPTERS.keys() & sys.modules.keys():
        _adapt(name, sys.modules[name])
