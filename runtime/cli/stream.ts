import { paint } from "../base/command/output.ts";
import type { Events } from "../base/common/events.ts";
import { printable } from "../base/common/strings.ts";

/** `run --stream`: answers as they arrive, on standard error, each line under its agent's name. */
export function streamAnswers(events: Events): void {
  /** The agent whose line is unfinished. */
  let speaker: string | undefined;
  const endLine = (): void => {
    if (speaker !== undefined) process.stderr.write("\n");
    speaker = undefined;
  };
  events.subscribe(({ type, data }) => {
    if (type === "log" || type === "finding" || (type === "inference" && data.agent === speaker)) endLine();
    if (type !== "token") return;
    const agent = data.agent;
    const label = paint("gray", `${agent}> `, process.stderr);
    if (agent !== speaker) {
      endLine();
      process.stderr.write(label);
    }
    speaker = agent;
    process.stderr.write(printable(data.text).replaceAll("\n", `\n${label}`));
  });
}
