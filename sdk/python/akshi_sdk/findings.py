import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ._host import call, interface

Severity = Literal["info", "warning", "error", "critical", "low", "medium", "high"]


@dataclass
class Finding:
    """The `finding` record of wit/findings.wit, where its fields are described."""

    severity: Severity
    title: str
    detail: str = ""
    key: str | None = None
    source: str | None = None
    line: int | None = None
    count: int | None = None
    classified_by: str | None = None
    attributes: Mapping[str, Any] | None = None


class Findings:
    """Needs `findings.write`."""

    def report(
        self, findings: Finding | Iterable[Finding], checkpoints: Mapping[str, str | None] | None = None
    ) -> None:
        """Stores findings and checkpoints together or not at all. A checkpoint of None is deleted."""
        host = interface("findings")
        records = [
            host.Finding(
                **{**vars(one), "attributes": json.dumps(one.attributes) if one.attributes else None}
            )
            for one in ([findings] if isinstance(findings, Finding) else findings)
        ]
        marks = [host.Checkpoint(key, value) for key, value in (checkpoints or {}).items()]
        call("findings", "report", records, marks)

    def checkpoints(self, prefix: str = "") -> dict[str, str]:
        """The checkpoints whose keys start with `prefix`."""
        return {mark.key: mark.value or "" for mark in call("findings", "checkpoints", prefix)}
