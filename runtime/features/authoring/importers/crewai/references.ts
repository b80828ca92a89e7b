import type { Call, Place, Program, Value } from "./python.ts";

const MAX_HOPS = 8;

/** Of several things with one name, the nearest: in the same function, else in the same class, else in the same file. */
function nearest<T extends Place>(candidates: T[], from: Place): T | undefined {
  const closeness = ({ file, className, functionName }: Place): number =>
    file !== from.file ? 0 : className !== from.className ? 1 : functionName !== from.functionName ? 2 : 3;
  return candidates.reduce<T | undefined>(
    (best, one) => (best && closeness(best) >= closeness(one) ? best : one),
    undefined,
  );
}

/** Follows variables and parameters to the value that they were given. */
export function valueOf(
  program: Program,
  value: Value,
  from: Place & Partial<Pick<Call, "parameters">>,
  hops = 0,
): Value {
  if (value.kind !== "name" || hops > MAX_HOPS) return value;
  const position = from.parameters?.indexOf(value.name) ?? -1;
  const caller = position < 0 ? undefined : program.calls.find(({ name }) => name === from.functionName);
  const given = caller?.named.get(value.name) ?? caller?.positional[position];
  if (caller && given) return valueOf(program, given, caller, hops + 1);
  const assigned = nearest(
    program.assignments.filter(({ name }) => name === value.name),
    from,
  );
  return assigned ? valueOf(program, assigned.value, assigned, hops + 1) : value;
}

/** Which of `made` a value stands for: the call itself, a variable that holds it, or the function that returns it. */
export function referent(program: Program, made: Call[], written: Value, from: Place): Call | undefined {
  const value = valueOf(program, written, from);
  if (value.kind === "call" && made.includes(value.call)) return value.call;
  const name = value.kind === "call" ? value.call.name : value.kind === "name" ? value.name : null;
  return nearest(
    made.filter(({ functionName }) => functionName === name),
    from,
  );
}

/** What the code calls the thing that a call makes. */
export function nameOf({ assignments }: Program, call: Call, made: Call[]): string | undefined {
  const variable = assignments.find(({ value }) => value.kind === "call" && value.call === call)?.name;
  const alone = made.every(
    (other) =>
      other === call || other.functionName !== call.functionName || other.className !== call.className,
  );
  return (alone ? call.functionName : undefined) ?? variable;
}
