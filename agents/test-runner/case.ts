export const MAX_NAME_CHARS = 300;
export const MAX_MESSAGE_CHARS = 2000;

/** One test case of a report. Skipped cases are left out. */
export interface Case {
  name: string;
  /** `flaky` passed, after failing in the same run. */
  outcome: "passed" | "failed" | "flaky";
  message: string;
  /** The report has named this failure before, and now says more about it. */
  repeated?: boolean;
}

export function addToMessage(one: Case, text: string): void {
  if (one.message.length < MAX_MESSAGE_CHARS) one.message = (one.message + text).slice(0, MAX_MESSAGE_CHARS);
}

export function withoutColours(text: string): string {
  // eslint-disable-next-line no-control-regex -- terminal colours begin with ESC
  return text.includes("\x1b") ? text.replace(/\x1b\[[\d;]*[A-Za-z]/g, "") : text;
}
