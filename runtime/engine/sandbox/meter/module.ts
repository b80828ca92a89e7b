import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { SANDBOX_LIMITS } from "../../../base/limits/sandbox.ts";
import { applyEdits, type Edit, Reader, sized, unsigned, unsupported } from "./bytes.ts";
import { CodeRewriter } from "./code.ts";
import { METER_GLOBALS, METER_IMPORT, PAGE_BYTES } from "./globals.ts";

// prettier-ignore
const SECTION = {
  custom: 0, type: 1, import: 2, function: 3, table: 4, memory: 5, global: 6,
  export: 7, start: 8, element: 9, code: 10, data: 11, dataCount: 12,
};
const KIND = { function: 0, table: 1, memory: 2, global: 3 };
const HEADER_BYTES = 8;
const MUTABLE_I64 = [0x7e, 1];

export interface MeteredModule {
  bytes: Uint8Array<ArrayBuffer>;
  /** What the memories and tables that it defines take when it is instantiated. */
  initialBytes: number;
}

/** Rewrites a core module so that it pays fuel to run, and stays within its room to grow. */
export function meterModule(original: Uint8Array<ArrayBuffer>): MeteredModule {
  // A valid module cannot name a global or a local that the rewrite adds.
  validate(original);
  const rewriter = new ModuleRewriter();
  const parts: Uint8Array[] = [original.subarray(0, HEADER_BYTES)];
  for (const [id, content] of readSections(original)) {
    parts.push(Uint8Array.of(id), ...sized(rewriter.section(id, content)));
  }
  const bytes = Buffer.concat(parts);
  validate(bytes);
  return { bytes, initialBytes: rewriter.initialBytes };
}

function validate(bytes: Uint8Array<ArrayBuffer>): void {
  try {
    if (!WebAssembly.validate(bytes)) new WebAssembly.Module(bytes);
  } catch (error) {
    throw new AkshiError("invalid_module", `a core module is not valid here (${messageOf(error)})`);
  }
}

/** All but the custom sections, whose offsets would be wrong, and always an import section. */
function readSections(module: Uint8Array): [number, Uint8Array][] {
  const sections: [number, Uint8Array][] = [];
  for (const reader = new Reader(module, HEADER_BYTES); !reader.done;) {
    const section: [number, Uint8Array] = [reader.byte(), reader.sized()];
    if (section[0] !== SECTION.custom) sections.push(section);
  }
  if (!sections.some(([id]) => id === SECTION.import)) {
    sections.splice(sections[0]?.[0] === SECTION.type ? 1 : 0, 0, [SECTION.import, Uint8Array.of(0)]);
  }
  return sections;
}

/** Takes the sections in order, learning from the earlier ones what the later ones need. */
class ModuleRewriter {
  initialBytes = 0;
  readonly #typeParameters: number[] = [];
  readonly #functionParameters: number[] = [];
  #code = new CodeRewriter(0);

  section(id: number, content: Uint8Array): Uint8Array {
    if (id === SECTION.start || id === SECTION.dataCount) return content;
    const reader = new Reader(content);
    if (id === SECTION.import) return this.#imports(reader);
    if (id === SECTION.code) return this.#bodies(reader);
    const edits: Edit[] = [];
    reader.each(() => this.#item(id, reader, edits));
    return applyEdits(content, edits);
  }

  #item(section: number, reader: Reader, edits: Edit[]): void {
    switch (section) {
      case SECTION.type:
        this.#typeParameters.push(readFunctionType(reader));
        break;
      case SECTION.function:
        this.#functionParameters.push(this.#typeParameters[reader.unsigned()] ?? 0);
        break;
      case SECTION.table:
        reader.valueType();
        this.initialBytes += readMinimum(reader) * SANDBOX_LIMITS.tableElementBytes;
        break;
      case SECTION.memory:
        this.initialBytes += readMinimum(reader) * PAGE_BYTES;
        break;
      case SECTION.global:
        skipGlobalType(reader);
        this.#code.constant(reader, edits);
        break;
      case SECTION.export:
        reader.sized();
        if (reader.byte() === KIND.global) edits.push(this.#code.shiftGlobal(reader));
        else reader.unsigned();
        break;
      case SECTION.element:
        this.#elementSegment(reader, edits);
        break;
      case SECTION.data:
        this.#segmentPlace(reader, edits);
        reader.sized();
        break;
      default:
        throw unsupported(`section ${section} (exceptions)`);
    }
  }

  /** Reads a segment's flags, and where an active one goes. */
  #segmentPlace(reader: Reader, edits: Edit[]): number {
    const flags = reader.unsigned();
    if ((flags & 3) === 2) reader.unsigned();
    if ((flags & 1) === 0) this.#code.constant(reader, edits);
    return flags;
  }

  #elementSegment(reader: Reader, edits: Edit[]): void {
    const flags = this.#segmentPlace(reader, edits);
    const expressions = (flags & 4) !== 0;
    if ((flags & 3) !== 0) {
      if (expressions) reader.valueType();
      else reader.byte();
    }
    reader.each(() => (expressions ? this.#code.constant(reader, edits) : reader.unsigned()));
  }

  #imports(reader: Reader): Uint8Array {
    const count = reader.unsigned();
    const own = reader.bytes.subarray(reader.position);
    let globals = 0;
    for (let index = 0; index < count; index++) if (skipImport(reader) === KIND.global) globals++;
    this.#code = new CodeRewriter(globals);
    const added = METER_GLOBALS.flatMap((name) => [
      ...sized(Buffer.from(METER_IMPORT)),
      ...sized(Buffer.from(name)),
      Uint8Array.of(KIND.global, ...MUTABLE_I64),
    ]);
    return Buffer.concat([Uint8Array.from(unsigned(count + METER_GLOBALS.length)), own, ...added]);
  }

  #bodies(reader: Reader): Uint8Array {
    const parts: Uint8Array[] = [Uint8Array.from(unsigned(this.#functionParameters.length))];
    reader.each((index) => {
      parts.push(...sized(this.#code.body(reader.sized(), this.#functionParameters[index] ?? 0)));
    });
    return Buffer.concat(parts);
  }
}

/** Returns the number of parameters. */
function readFunctionType(reader: Reader): number {
  if (reader.byte() !== 0x60) throw unsupported("garbage-collected types");
  let parameters = 0;
  reader.each(() => {
    reader.valueType();
    parameters++;
  });
  reader.each(() => reader.valueType());
  return parameters;
}

function readMinimum(reader: Reader): number {
  const flags = reader.byte();
  if (flags > 1) throw unsupported("shared or 64-bit memory");
  const minimum = reader.unsigned();
  if (flags === 1) reader.unsigned();
  return minimum;
}

function skipGlobalType(reader: Reader): void {
  reader.valueType();
  reader.byte();
}

/** Returns the import's kind. */
function skipImport(reader: Reader): number {
  if (new TextDecoder().decode(reader.sized()) === METER_IMPORT) {
    throw new AkshiError("invalid_module", `the module imports ${METER_IMPORT}, which belongs to the host`);
  }
  reader.sized();
  const kind = reader.byte();
  if (kind === KIND.table) reader.valueType();
  if (kind === KIND.table || kind === KIND.memory) readMinimum(reader);
  else if (kind === KIND.global) skipGlobalType(reader);
  else if (kind === KIND.function) reader.unsigned();
  else throw unsupported("exceptions");
  return kind;
}
