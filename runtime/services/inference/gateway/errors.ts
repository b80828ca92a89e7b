import type { AkshiError } from "../../../base/common/errors.ts";

const ANTHROPIC_TYPES: Record<number, string> = {
  400: "invalid_request_error",
  401: "authentication_error",
  402: "billing_error",
  403: "permission_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
};

/** Clients know a prompt that is too long as a 400. */
export const statusOf = ({ code, httpStatus }: AkshiError): number =>
  code === "context_exceeded" ? 400 : httpStatus;

export function openAiError(error: AkshiError): {
  error: { message: string; type: string; param: null; code: string };
} {
  const status = statusOf(error);
  const type =
    status === 402 ? "insufficient_quota" : status < 500 ? "invalid_request_error" : "server_error";
  const code = error.code === "context_exceeded" ? "context_length_exceeded" : error.code;
  return { error: { message: error.message, type, param: null, code } };
}

export function anthropicError(error: AkshiError): object {
  return {
    type: "error",
    error: { type: ANTHROPIC_TYPES[statusOf(error)] ?? "api_error", message: error.message },
  };
}
