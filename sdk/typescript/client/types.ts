export type Severity = "info" | "warning" | "error" | "critical" | "low" | "medium" | "high";
/** A sequence number, or an ISO time. */
export type Since = number | string;

export interface HealthResponse {
  ok: boolean;
  status: string;
}

export interface AgentStatus {
  name: string;
  status: "running" | "idle" | "stopped" | "error";
  uptime_ms: number;
  last_activity_ms_ago: number | null;
  restart_count: number;
  ticks: number;
  memory_profile: { heap_bytes: number; fuel_remaining: number | null };
  module_hash: string | null;
  error: { code: string; detail: string } | null;
}

export interface LogEntry {
  seq: number;
  ts: string;
  agent: string;
  level: string;
  message: string;
}

export interface FindingRecord {
  agent: string;
  severity: Severity;
  title: string;
  detail: string;
  source?: string;
  /** ISO time. The node sets it if it is left out. */
  timestamp?: string;
}

export interface StoredFinding extends FindingRecord {
  seq: number;
  id: string;
  timestamp: string;
  count: number;
  line?: number;
  classified_by?: string;
  attributes?: Record<string, unknown>;
}

export interface Approval {
  id: string;
  agent: string;
  capability: string;
  detail: string;
  requested_at: string;
}

export interface Task {
  id: string;
  from: string;
  to: string;
  status: "pending" | "running" | "completed" | "failed" | "cancelled" | "skipped";
  input: unknown;
  output: unknown;
  created_at: string;
  completed_at: string | null;
  error?: string;
}

export interface NodeEvent {
  type: string;
  data: Record<string, unknown>;
}
