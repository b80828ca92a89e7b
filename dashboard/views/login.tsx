import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../runtime/base/common/errors.ts";
import { logIn } from "../lib/api.ts";
import { Callout } from "../parts/basics.tsx";

export function Login({ problem }: { problem?: string }): VNode {
  const [token, setToken] = useState("");
  const [refusal, setRefusal] = useState(problem);
  const submit = (event: Event): void => {
    event.preventDefault();
    logIn({ token: token.trim() }).catch((error: unknown) => setRefusal(messageOf(error)));
  };
  return (
    <main class="login">
      <form class="card" onSubmit={submit}>
        <h1 class="brand">Log in to Akshi</h1>
        {(refusal ?? problem) && <Callout tone="bad">{(refusal ?? problem)?.replaceAll("`", "")}</Callout>}
        <label for="token">Token</label>
        <input
          id="token"
          type="password"
          autocomplete="current-password"
          required
          autofocus
          onInput={(event) => setToken(event.currentTarget.value)}
        />
        <button class="primary">Log in</button>
        <p class="muted">
          <code>akshi token</code> prints it, and <code>akshi dashboard</code> prints a link that logs you in.
        </p>
      </form>
    </main>
  );
}
