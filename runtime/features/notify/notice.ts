/** What is worth telling someone, whatever the channel. */
import type { NodeEvent } from "../../base/common/events.ts";
import type { Severity } from "../../base/common/levels.ts";
import { clip, printable } from "../../base/common/strings.ts";
import type { NoticeKind } from "../../base/config/sections/channels.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import type { Finding } from "../../base/store/findings.ts";

export interface Notice {
  /** The same for the same news, so that a receiver can drop a repeat. */
  id: string;
  kind: NoticeKind;
  severity: Severity;
  agent: string;
  /** One line. */
  title: string;
  detail: string;
}

const oneLine = (text: string): string => printable(text.replace(/\s+/g, " "));

function tidy(notice: Notice): Notice {
  return {
    ...notice,
    agent: oneLine(notice.agent),
    title: clip(oneLine(notice.title), NOTIFY_LIMITS.maxTitleChars),
    detail: clip(
      printable(notice.detail.slice(0, NOTIFY_LIMITS.maxDetailChars + 1)),
      NOTIFY_LIMITS.maxDetailChars,
    ),
  };
}

export function findingNotice({ id, severity, agent, title, detail, source }: Finding): Notice {
  const lines = [detail, source && `Source: ${source}`].filter(Boolean);
  return tidy({
    id: `finding:${id}:${severity}`,
    kind: "finding",
    severity,
    agent,
    title,
    detail: lines.join("\n"),
  });
}

export const approvalNoticeId = (id: string): string => `approval:${id}`;

export function noticeOf({ type, data }: NodeEvent): Notice | undefined {
  switch (type) {
    case "finding":
      return findingNotice(data);
    case "approval_requested": {
      const { id, agent, action, target, detail, expires_at } = data;
      const cut = detail.length > NOTIFY_LIMITS.maxDetailChars / 2;
      const warning = cut
        ? `\nThis message may not show all of it. First read: akshi approvals show ${id}`
        : "";
      return tidy({
        id: approvalNoticeId(id),
        kind: "approval",
        severity: "critical",
        agent,
        title: `Approval needed: ${action} ${target}`,
        detail: `Answer by ${expires_at} in the dashboard, or with: akshi approvals approve ${id}${warning}\n\n${detail}`,
      });
    }
    case "spend_alert": {
      const [agent, title] = [data.agent, data.message];
      return tidy({ id: `budget:${title}`, kind: "budget", severity: "warning", agent, title, detail: "" });
    }
    case "task_completed":
    case "task_failed": {
      const { id, to, from, status, error } = data;
      return tidy({
        id: `task:${id}`,
        kind: "task",
        severity: type === "task_failed" ? "error" : "info",
        agent: to,
        title: `Task ${id} from ${from}: ${status}`,
        detail: error ?? "",
      });
    }
    default:
      return undefined;
  }
}
