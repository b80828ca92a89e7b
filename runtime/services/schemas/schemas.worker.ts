/** Runs on its own thread: a job in, a report out. Its first message says that it is ready. */
import { createContext, Script } from "node:vm";
import { parentPort } from "node:worker_threads";
import type { ValidateFunction } from "ajv";
import { messageOf, systemCode } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import { SCHEMA_LIMITS } from "../../base/limits/schemas.ts";
import { compile } from "./compile.ts";
import type { Job, Report } from "./job.ts";

type Finding = Omit<Report, "ms">;

const MAX_PROBLEM_CHARS = 300;
const SHOWN_ERRORS = 3;

class Checker {
  readonly #compiled = new Map<string, ValidateFunction>();
  #chars = 0;
  // A timeout of `vm` stops the work and keeps the thread, which would take a tenth of a second to replace.
  readonly #script = new Script("work()");
  readonly #context = createContext({});

  run(job: Job): Report {
    const started = performance.now();
    let finding: Finding;
    try {
      this.#context.work = () => this.#check(job);
      finding = this.#script.runInContext(this.#context, { timeout: job.timeoutMs }) as Finding;
    } catch (error) {
      const late = systemCode(error) === "ERR_SCRIPT_EXECUTION_TIMEOUT";
      finding = { verdict: late ? "late" : "unchecked", problem: messageOf(error) };
    }
    const problem = clip(finding.problem, MAX_PROBLEM_CHARS);
    return { verdict: finding.verdict, problem, ms: performance.now() - started };
  }

  #check({ schema, value }: Job): Finding {
    let validate: ValidateFunction;
    try {
      validate = this.#compiled.get(schema) ?? this.#compile(schema);
    } catch (error) {
      return { verdict: "unusable", problem: messageOf(error) };
    }
    if (value === undefined || validate(JSON.parse(value))) return { verdict: "fits", problem: "" };
    const errors = (validate.errors ?? []).slice(0, SHOWN_ERRORS);
    validate.errors = null;
    const problem = errors.map(({ instancePath, message }) => `value${instancePath} ${message}`).join(", ");
    return { verdict: "misfit", problem };
  }

  #compile(schema: string): ValidateFunction {
    const validate = compile(JSON.parse(schema) as JsonObject);
    // Even the shortest schema holds an instance of Ajv.
    const weight = Math.max(schema.length, 4096);
    if (this.#chars + weight > SCHEMA_LIMITS.maxCachedSchemaChars) {
      this.#compiled.clear();
      this.#chars = 0;
    }
    this.#chars += weight;
    this.#compiled.set(schema, validate);
    return validate;
  }
}

const checker = new Checker();
// Ajv's first run is slow, and should not count against whoever comes first.
compile({ type: "object", properties: { a: { type: "string" } } });
parentPort?.on("message", (job: Job) => parentPort?.postMessage(checker.run(job)));
parentPort?.postMessage("ready");
