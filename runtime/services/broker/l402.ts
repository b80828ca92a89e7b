import { execFile } from "node:child_process";
import { decode } from "light-bolt11-decoder";
import { AkshiError, messageOf, systemCode } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";

export interface Challenge {
  /** `L402`, or `LSAT` for an older server. */
  scheme: string;
  token: string;
  invoice: string;
  millisatoshis: number;
  paymentHash: string;
}

/** Reads a `WWW-Authenticate` header, which may offer several schemes. The wallet checks the invoice's signature. */
export function parseChallenge(header: string, now: number): Challenge {
  const [, scheme = "", rest = ""] =
    /\b(L402)\s+(.*)/is.exec(header) ?? /\b(LSAT)\s+(.*)/is.exec(header) ?? [];
  const parameter = (name: string, value: string): string | undefined =>
    new RegExp(`(?:^|[\\s,])${name}\\s*=\\s*"?(${value})"?\\s*(?:,|$)`, "i").exec(rest)?.[1];
  const token = parameter("(?:token|macaroon)", "[\\w+/=-]+");
  const invoice = parameter("invoice", "ln[a-z0-9]+");
  if (!token || !invoice) throw unpayable("its challenge lacks a token or an invoice");

  let fields: Map<string, unknown>;
  try {
    fields = new Map(
      decode(invoice).sections.map((section) => [
        section.name,
        "value" in section ? section.value : undefined,
      ]),
    );
  } catch (error) {
    throw unpayable(`its invoice cannot be read (${messageOf(error)})`);
  }
  const millisatoshis = Number(fields.get("amount"));
  const paymentHash = String(fields.get("payment_hash"));
  if (!Number.isSafeInteger(millisatoshis) || millisatoshis <= 0)
    throw unpayable("its invoice names no amount, so no budget can cover it");
  if (!/^[0-9a-f]{64}$/.test(paymentHash)) throw unpayable("its invoice has no payment hash");
  if ((Number(fields.get("timestamp")) + Number(fields.get("expiry") ?? 3600)) * 1000 < now)
    throw unpayable("its invoice has expired");
  return { scheme: scheme.toUpperCase(), token, invoice, millisatoshis, paymentHash };
}

function unpayable(why: string): AkshiError {
  return new AkshiError("payment_failed", `the server asks for payment, but ${why}. Nothing was paid.`);
}

/** The wallet could not be started, so it paid nothing. */
export class WalletAbsent extends AkshiError {}

/**
 * Runs the wallet with the invoice as its last argument, and returns the preimage that it prints.
 * Its output never reaches the agent. It is not cancelled with the tick, as half a payment helps no one.
 */
export function payInvoice(
  [program = "", ...args]: readonly string[],
  { invoice, paymentHash }: Challenge,
  cwd: string,
): Promise<string> {
  const options = { cwd, timeout: BROKER_LIMITS.walletTimeoutMs, killSignal: "SIGKILL" as const };
  return new Promise((resolve, reject) => {
    const child = execFile(program, [...args, invoice], options, (error, stdout) => {
      const candidates = stdout.match(/\b[0-9a-f]{64}\b/gi) ?? [];
      const preimage = candidates.find((hex) => sha256Hex(Buffer.from(hex, "hex")) === paymentHash);
      if (preimage) return resolve(preimage.toLowerCase());
      if (["ENOENT", "EACCES"].includes(systemCode(error) ?? "")) {
        return reject(
          new WalletAbsent(
            "payment_failed",
            "[economics] wallet_command could not be started. Check its path.",
          ),
        );
      }
      const how = error
        ? `failed (${error.killed ? "it timed out" : `exit code ${error.code}`})`
        : "printed no preimage that matches the invoice";
      reject(
        new AkshiError(
          "payment_failed",
          `the wallet ${how}. The amount stays counted, as it may have been paid.`,
        ),
      );
    });
    child.stdin?.end();
  });
}
