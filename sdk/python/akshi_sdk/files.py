from dataclasses import dataclass

from ._host import call, interface


@dataclass(frozen=True)
class FileEntry:
    path: str
    """For the other file calls."""
    name: str
    """Relative to the folder that was listed."""
    identity: str
    """Stays the same when the file is renamed, and may be reused once the file is gone."""
    size: int
    modified_ms: int


@dataclass(frozen=True)
class Chunk:
    """The `chunk` record of wit/files.wit, where its fields are described."""

    lines: list[str]
    first_line: int
    continued: bool
    restarted: bool
    more: bool
    bytes_left: int
    identity: str
    cursor: str


def _bytes_of(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else bytes(content)


class Files:
    """Needs `filesystem.read` or `filesystem.write`. A relative path starts at the config file's folder."""

    def fs_read(self, path: str) -> str:
        """The whole file as text, whatever its encoding."""
        return str(call("files", "read", path))

    def fs_read_bytes(self, path: str) -> bytes:
        return bytes(call("files", "read_bytes", path))

    def fs_list(self, directory: str, pattern: str = "*") -> list[FileEntry]:
        """The files that match a glob, in name order."""
        entries = call("files", "find", directory, pattern)
        return [FileEntry(path=f"{directory}/{entry.name}", **vars(entry)) for entry in entries]

    def fs_tail(
        self,
        path: str,
        cursor: str | None = None,
        *,
        max_bytes: int = 262_144,
        max_lines: int = 10_000,
        flush: bool = False,
        accept_copy: bool = False,
    ) -> Chunk:
        """The lines after `cursor`, or from the start. `flush` takes an unfinished last line too."""
        options = interface("files").TailOptions(max_bytes, max_lines, flush, accept_copy)
        return Chunk(**vars(call("files", "tail", path, cursor, options)))

    def fs_write(self, path: str, content: str | bytes) -> None:
        """Replaces the file in one step. Text is written as UTF-8, and missing folders are made."""
        call("files", "write", path, _bytes_of(content))

    def fs_append(self, path: str, content: str | bytes) -> None:
        call("files", "append", path, _bytes_of(content))

    def fs_remove(self, path: str) -> None:
        call("files", "remove", path)
