import type { Clock } from "../../../base/common/clock.ts";
import type { AkshiError } from "../../../base/common/errors.ts";
import type { AgentConfig } from "../../../base/config/types.ts";
import type { InferenceServices } from "./routed-call.ts";

export interface GatewayServices extends InferenceServices {
  clock: Clock;
  judge: { permission(agent: AgentConfig, permission: "inference.prompt"): AkshiError | undefined };
}

export interface GatewayRequest {
  method: string;
  url: URL;
  /** With their names in lower case. */
  headers: Record<string, string>;
  body: Uint8Array;
}

export interface GatewayResponse {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** Is given the same response as the action gives, as it is made. */
export interface GatewaySink {
  head(status: number, headers: Record<string, string>): void;
  write(chunk: string): void;
}
