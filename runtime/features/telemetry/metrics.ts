/** The only file that knows the Prometheus library. */
import { Counter, Gauge, Histogram, Registry } from "prom-client";

export type Labels = Record<string, string>;
export type Sample = [labels: Labels, value: number];

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

export class Metrics {
  readonly #registry = new Registry();

  /** A figure that the node already keeps, read at each scrape. */
  read(
    type: "counter" | "gauge" | "untyped",
    name: string,
    help: string,
    labelNames: string[],
    samples: () => Sample[],
  ): void {
    const gauge = new Gauge({
      name,
      help,
      labelNames,
      registers: [this.#registry],
      collect() {
        this.reset();
        for (const [labels, value] of samples()) this.set(labels, value);
      },
    });
    Object.assign(gauge, { type });
  }

  counter(name: string, help: string, labelNames: string[]): (labels: Labels, amount?: number) => void {
    const counter = new Counter({ name, help, labelNames, registers: [this.#registry] });
    return (labels, amount = 1) => counter.inc(labels, amount);
  }

  timer(name: string, help: string, labelNames: string[]): (labels: Labels, ms: number) => void {
    const histogram = new Histogram({
      name,
      help,
      labelNames,
      buckets: SECONDS,
      registers: [this.#registry],
    });
    return (labels, ms) => histogram.observe(labels, ms / 1000);
  }

  text(): Promise<string> {
    return this.#registry.metrics();
  }
}
