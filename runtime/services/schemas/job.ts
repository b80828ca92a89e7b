/** What passes to and from a schema thread. JSON travels as text, which is quicker to copy. */
export interface Job {
  schema: string;
  /** Absent when the schema is only to be compiled. */
  value?: string;
  timeoutMs: number;
}

export interface Report {
  verdict: "fits" | "misfit" | "unusable" | "unchecked" | "late";
  problem: string;
  /** The time that the thread spent on it. */
  ms: number;
}
