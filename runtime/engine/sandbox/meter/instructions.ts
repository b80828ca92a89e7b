import { isValueType, type Reader, unsupported } from "./bytes.ts";

/** The opcodes that the meter acts on or writes. A prefixed one is `prefix << 8 | number`. */
export const OP = {
  unreachable: 0x00,
  nop: 0x01,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  returnCall: 0x12,
  returnCallIndirect: 0x13,
  drop: 0x1a,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i64Const: 0x42,
  i32Ne: 0x47,
  i64LtS: 0x53,
  i64GtU: 0x56,
  i64Sub: 0x7d,
  i64Mul: 0x7e,
  i64ShrU: 0x88,
  i64ExtendI32U: 0xad,
  memoryInit: 0xfc08,
  memoryCopy: 0xfc0a,
  memoryFill: 0xfc0b,
  tableInit: 0xfc0c,
  tableCopy: 0xfc0e,
  tableGrow: 0xfc0f,
  tableFill: 0xfc11,
} as const;

export const EMPTY_BLOCK = 0x40;

/** Reads past one instruction and returns its opcode. One that is not listed here is refused. */
export function readInstruction(reader: Reader): number {
  const op = reader.byte();
  if (op === 0xfc) return 0xfc00 | readBulk(reader);
  if (op === 0xfd) return 0xfd00 | readVector(reader);
  if (within(op, 0x45, 0xc4) || NO_IMMEDIATE.has(op)) return op;
  if (within(op, 0x20, 0x26) || within(op, 0x3f, 0x42) || ONE_INDEX.has(op)) skipNumbers(reader, 1);
  else if (within(op, 0x28, 0x3e)) skipMemoryArgument(reader);
  else if (within(op, OP.block, OP.if)) skipBlockType(reader);
  else if (op === OP.callIndirect || op === OP.returnCallIndirect) skipNumbers(reader, 2);
  else if (op === OP.brTable) skipNumbers(reader, reader.unsigned() + 1);
  else if (op === 0x43 || op === 0x44) reader.take(op === 0x43 ? 4 : 8);
  else if (op === 0x1c) reader.each(() => reader.valueType());
  else if (op === 0xd0) reader.valueType();
  else throw unsupported(`opcode 0x${op.toString(16)} (threads, exceptions or garbage collection)`);
  return op;
}

const NO_IMMEDIATE = new Set([OP.unreachable, OP.nop, OP.else, OP.end, OP.return, OP.drop, 0x1b, 0xd1]);
const ONE_INDEX = new Set([OP.br, 0x0d, OP.call, OP.returnCall, 0xd2]);
/** How many indices follow each 0xfc opcode. */
const BULK_IMMEDIATES = [0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 2, 1, 2, 1, 2, 1, 1, 1];

function readBulk(reader: Reader): number {
  const op = reader.unsigned();
  const immediates = BULK_IMMEDIATES[op];
  if (immediates === undefined) throw unsupported(`opcode 0xfc ${op}`);
  skipNumbers(reader, immediates);
  return op;
}

function readVector(reader: Reader): number {
  const op = reader.unsigned();
  // Relaxed SIMD gives different results on different machines, which would break replay.
  if (op > 0xff) throw unsupported("relaxed SIMD");
  if (op <= 11 || within(op, 84, 93)) skipMemoryArgument(reader);
  if (op === 12 || op === 13) reader.take(16);
  if (within(op, 21, 34) || within(op, 84, 91)) reader.byte();
  return op;
}

function skipBlockType(reader: Reader): void {
  const first = reader.byte();
  if (first >= 0x80) reader.unsigned();
  else if (first > EMPTY_BLOCK && !isValueType(first)) throw unsupported("typed references");
}

function skipMemoryArgument(reader: Reader): void {
  const namesMemory = (reader.unsigned() & 0x40) !== 0;
  skipNumbers(reader, namesMemory ? 2 : 1);
}

function skipNumbers(reader: Reader, count: number): void {
  for (let index = 0; index < count; index++) reader.unsigned();
}

function within(value: number, low: number, high: number): boolean {
  return value >= low && value <= high;
}
