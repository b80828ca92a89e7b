"""Drives a running node with the client, and prints what it saw."""

import json
import sys

from akshi_sdk import AkshiApiError, AkshiClient, FindingRecord

url, token = sys.argv[1:]
client = AkshiClient(base_url=url, token=token)
seen: dict[str, object] = {"ok": client.health().ok, "agent": client.status()[0].name}
try:
    AkshiClient(base_url=url).status()
except AkshiApiError as error:
    seen["refused"] = error.status_code

client.post_findings([FindingRecord("scanner", "high", f"hole {index}", "") for index in range(1200)])
seen["findings"] = len(client.findings())

events = client.events()
task = client.send_task("worker", "note")
for event in events:
    for approval in client.approvals():
        client.decide(approval["id"], "approve")
    if event.type == "task_completed":
        break
seen["task"] = client.task(task["id"])["status"]
seen["said"] = [entry.message for entry in client.logs(agent="worker")][-1]
print(json.dumps(seen))
