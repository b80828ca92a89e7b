import { Option } from "commander";
import { publicKeyOf } from "./did.ts";

/** The flag by which a command pins whose signature it accepts. */
export function signerOption(description: string): Option {
  return new Option("--signer <did>", description).argParser((did) => {
    publicKeyOf(did);
    return did;
  });
}
