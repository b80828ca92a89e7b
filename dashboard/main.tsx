import { render, type VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../runtime/base/common/errors.ts";
import { checkSession, logIn, session } from "./lib/api.ts";
import { useSignal } from "./lib/signal.ts";
import { applyTheme, Shell } from "./shell.tsx";
import { Login } from "./views/login.tsx";

/** Takes a printed link's code out of the address and the history before anything else happens. */
function takeCode(): string | undefined {
  const code = /^#login=([\w-]+)/.exec(location.hash)?.[1];
  if (code) history.replaceState(null, "", location.pathname);
  return code;
}

/** Gives what to tell the operator, if a link did not work. */
async function enter(code: string | undefined): Promise<string | undefined> {
  const problem = code && (await logIn({ code }).then(() => undefined, messageOf));
  if (!code || problem) await checkSession().catch(() => session.set(null));
  return problem;
}

function App(): VNode | null {
  const current = useSignal(session);
  const [problem, setProblem] = useState<string | undefined>(undefined);
  useEffect(() => {
    void enter(takeCode()).then(setProblem);
    // A link pasted into an open tab does not load the page again.
    addEventListener("hashchange", () => {
      const code = takeCode();
      if (code) void enter(code).then(setProblem);
    });
  }, []);
  if (current === undefined) return null;
  return current ? <Shell /> : <Login problem={problem} />;
}

applyTheme();
render(<App />, document.body);
