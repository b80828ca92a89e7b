import { SANDBOX_LIMITS } from "../../../base/limits/sandbox.ts";
import { applyEdits, type Edit, Reader, signed, unsigned } from "./bytes.ts";
import { METER_GLOBALS, PAGE_BYTES } from "./globals.ts";
import { EMPTY_BLOCK, OP, readInstruction } from "./instructions.ts";

const I32 = 0x7f;
const I64 = 0x7e;
const MINUS_ONE = 0x7f;

/** Structure costs nothing: an interpreter's dispatch is hundreds of nested blocks. */
const FREE = new Set<number>([OP.block, OP.loop, OP.else, OP.end, OP.nop, OP.drop]);
const LEAVES = new Set<number>([OP.br, OP.brTable, OP.return, OP.unreachable]);
/** A bulk operation costs its length shifted right by this: 1 fuel for 8 bytes, or for one element. */
const BULK_SHIFT = new Map<number, number>([
  [OP.memoryInit, 3],
  [OP.memoryCopy, 3],
  [OP.memoryFill, 3],
  [OP.tableInit, 0],
  [OP.tableCopy, 0],
  [OP.tableFill, 0],
]);
const GROWTH_BYTES = new Map<number, number>([
  [OP.memoryGrow, PAGE_BYTES],
  [OP.tableGrow, SANDBOX_LIMITS.tableElementBytes],
]);

/** The instructions from a function's entry or a loop's header to the first unconditional jump. */
interface Run {
  edit: Edit;
  cost: number;
  open: boolean;
}

/** Rewrites the code of a module that imports `importedGlobals` globals of its own. */
export class CodeRewriter {
  readonly #fuel: number[];
  readonly #room: number[];
  readonly #refused: number[];

  constructor(readonly importedGlobals: number) {
    this.#fuel = unsigned(importedGlobals);
    this.#room = unsigned(importedGlobals + 1);
    this.#refused = unsigned(importedGlobals + 2);
  }

  /** Reads a global's index, and gives the edit that makes room for the meter's globals. */
  shiftGlobal(reader: Reader): Edit {
    const start = reader.position;
    const index = reader.unsigned();
    const shifted = index < this.importedGlobals ? index : index + METER_GLOBALS.length;
    return { start, end: reader.position, bytes: unsigned(shifted) };
  }

  /** Reads a constant expression, adding its edits. */
  constant(reader: Reader, edits: Edit[]): void {
    for (let op = -1; op !== OP.end;) {
      const start = reader.position;
      op = readInstruction(reader);
      if (op === OP.globalGet) edits.push(this.shiftGlobal(new Reader(reader.bytes, start + 1)));
    }
  }

  body(body: Uint8Array, parameters: number): Uint8Array {
    const reader = new Reader(body);
    const { edits, firstScratch } = addScratchLocals(reader, parameters);
    const amount = unsigned(firstScratch);
    const result = unsigned(firstScratch + 1);
    const left = unsigned(firstScratch + 2);

    const runs: Run[] = [];
    const beginRun = (): Run => {
      const run = { edit: insertion(reader.position, []), cost: 1, open: true };
      edits.push(run.edit);
      runs.push(run);
      return run;
    };
    let run = beginRun();
    const enclosing: Run[] = [];

    while (!reader.done) {
      const start = reader.position;
      const op = readInstruction(reader);
      if (run.open && !FREE.has(op)) run.cost++;
      if (LEAVES.has(op)) run.open = false;

      if (op === OP.block || op === OP.if || op === OP.loop) enclosing.push(run);
      if (op === OP.loop) run = beginRun();
      if (op === OP.end) run = enclosing.pop() ?? run;
      if (op === OP.globalGet || op === OP.globalSet)
        edits.push(this.shiftGlobal(new Reader(body, start + 1)));

      const shift = BULK_SHIFT.get(op);
      if (shift !== undefined) edits.push(insertion(start, this.#chargeLength(amount, shift, left)));
      const unitBytes = GROWTH_BYTES.get(op);
      if (unitBytes !== undefined) {
        const bytes = [
          OP.localGet,
          ...amount,
          OP.i64ExtendI32U,
          OP.i64Const,
          ...signed(unitBytes),
          OP.i64Mul,
        ];
        edits.push(insertion(start, this.#beforeGrowth(amount, bytes)));
        edits.push(insertion(reader.position, this.#afterGrowth(result, bytes)));
      }
    }
    for (const { edit, cost } of runs) edit.bytes = this.#charge([OP.i64Const, ...signed(cost)], left);
    return applyEdits(body, edits);
  }

  /** The local `left` spares a second load of an imported global, which takes three. */
  // prettier-ignore
  #charge(cost: number[], left: number[]): number[] {
    return [
      OP.globalGet, ...this.#fuel, ...cost, OP.i64Sub, OP.localTee, ...left, OP.globalSet, ...this.#fuel,
      OP.localGet, ...left, OP.i64Const, 0, OP.i64LtS, OP.if, EMPTY_BLOCK, OP.unreachable, OP.end,
    ];
  }

  #chargeLength(length: number[], shift: number, left: number[]): number[] {
    const cost = [OP.localGet, ...length, OP.i64ExtendI32U, OP.i64Const, shift, OP.i64ShrU];
    return [OP.localTee, ...length, ...this.#charge(cost, left)];
  }

  /** Past the limit, asks for 2^32 - 1 instead, so that the engine refuses in the ordinary way. */
  // prettier-ignore
  #beforeGrowth(amount: number[], bytes: number[]): number[] {
    return [
      OP.localSet, ...amount, ...bytes, OP.globalGet, ...this.#room, OP.i64GtU,
      OP.if, EMPTY_BLOCK,
        OP.i32Const, MINUS_ONE, OP.localSet, ...amount, OP.i64Const, 1, OP.globalSet, ...this.#refused,
      OP.end,
      OP.localGet, ...amount,
    ];
  }

  // prettier-ignore
  #afterGrowth(result: number[], bytes: number[]): number[] {
    return [
      OP.localTee, ...result, OP.i32Const, MINUS_ONE, OP.i32Ne,
      OP.if, EMPTY_BLOCK, OP.globalGet, ...this.#room, ...bytes, OP.i64Sub, OP.globalSet, ...this.#room, OP.end,
      OP.localGet, ...result,
    ];
  }
}

/** Reads a function's locals, and declares three more after them. */
function addScratchLocals(reader: Reader, parameters: number): { edits: Edit[]; firstScratch: number } {
  const groups = reader.unsigned();
  const count = { start: 0, end: reader.position, bytes: unsigned(groups + 2) };
  let firstScratch = parameters;
  for (let group = 0; group < groups; group++) {
    firstScratch += reader.unsigned();
    reader.valueType();
  }
  return { edits: [count, insertion(reader.position, [2, I32, 1, I64])], firstScratch };
}

function insertion(position: number, bytes: number[]): Edit {
  return { start: position, end: position, bytes };
}
