/** A reporter that adds each run's counts to the file that `.ci/run` sums at its end. */
import { appendFileSync } from "node:fs";

export default class Tally {
  onTestRunEnd(modules, errors) {
    const states = modules.flatMap((module) =>
      [...module.children.allTests()].map((test) => test.result().state),
    );
    const count = (state: string) => states.filter((one) => one === state).length;
    // A file that does not load, or an error outside any test, fails without a test that says so.
    const broken = modules.filter((module) => module.errors().length > 0).length + errors.length;
    appendFileSync(process.env.AKSHI_TEST_TALLY, `${count("passed")} ${count("failed") + broken}\n`);
  }
}
