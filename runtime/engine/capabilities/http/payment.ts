import { AkshiError } from "../../../base/common/errors.ts";
import { formatUsd } from "../../../base/common/money.ts";
import type { Config } from "../../../base/config/schema.ts";
import type { Ledger } from "../../../record/spend/ledger.ts";
import type { Challenge } from "../../../services/broker/l402.ts";
import type { Vault } from "../../../services/broker/vault.ts";
import { type Action, ActionFailure, type Caller } from "../operation.ts";

export interface PaymentServices {
  config: Config;
  vault: Vault;
  ledger: Ledger;
}

const MILLISATOSHIS_PER_BITCOIN = 1e11;

/** Where an agent's paid token for a URL is kept in the vault. */
export function tokenName({ agent }: Caller, url: URL): string {
  return `${agent.name} ${url.origin}${url.pathname}`;
}

/** Pays an L402 invoice, and keeps the credential that it buys in the vault. */
export function paymentAction(
  { config, vault, ledger }: PaymentServices,
  caller: Caller,
  url: URL,
  challenge: Challenge,
): Action<undefined> {
  const { walletCommand, bitcoinUsd } = config.economics;
  const { millisatoshis, invoice, paymentHash } = challenge;
  const price = `${millisatoshis / 1000} sat`;
  if (bitcoinUsd === null || (!walletCommand && !ledger.simulates(caller.agent))) {
    throw new AkshiError(
      "payment_failed",
      `${url.host} asks for ${price}, but this node has no wallet. Set [economics] wallet_command and bitcoin_usd.`,
    );
  }
  const worstCaseMicroUsd = Math.min(
    Math.ceil((millisatoshis * bitcoinUsd * 1e6) / MILLISATOSHIS_PER_BITCOIN),
    Number.MAX_SAFE_INTEGER,
  );
  return {
    permission: "spend.pay",
    // With the price in it, an "always" does not cover a higher one.
    target: `${price} for ${url.origin}${url.pathname}`,
    summary: `pay ${price} (${formatUsd(worstCaseMicroUsd)}) for ${url.href}\n${invoice}`,
    effect: "outside",
    waits: true,
    cost: { rail: "l402", worstCaseMicroUsd },
    facts: { millisatoshis, payment_hash: paymentHash },
    async perform() {
      const { payInvoice, WalletAbsent } = await import("../../../services/broker/l402.ts");
      const preimage = await payInvoice(walletCommand ?? [], challenge, config.directory).catch(
        (error: unknown) => {
          throw error instanceof WalletAbsent
            ? new ActionFailure(error.code, error.detail, { spentMicroUsd: 0 })
            : error;
        },
      );
      await vault.set(
        "paid_tokens",
        tokenName(caller, url),
        `${challenge.scheme} ${challenge.token}:${preimage}`,
      );
      return { value: undefined };
    },
  };
}
