/** The JSON Schema of what each method with a route returns, from its TypeScript type. */
import { readdirSync, readFileSync } from "node:fs";
import ts from "typescript";
import { installed } from "../../runtime/base/common/install.ts";

const { TypeFlags } = ts;

function schemaOf(checker: ts.TypeChecker, type: ts.Type, inside: ts.Type[] = []): object {
  const below = (part: ts.Type): object => schemaOf(checker, part, [...inside, type]);
  const anything = type.flags & (TypeFlags.Any | TypeFlags.Unknown) || type.aliasSymbol?.name === "Json";
  if (anything || inside.includes(type)) return {};
  if (type.isUnion())
    return unionOf(type.types.filter(({ flags }) => !(flags & TypeFlags.Undefined)).map(below));
  if (type.isStringLiteral() || type.isNumberLiteral()) return { enum: [type.value] };
  if (type.flags & TypeFlags.StringLike) return { type: "string" };
  if (type.flags & TypeFlags.NumberLike) return { type: "number" };
  if (type.flags & TypeFlags.BooleanLike) return { type: "boolean" };
  if (type.flags & (TypeFlags.Null | TypeFlags.VoidLike | TypeFlags.Never)) return { type: "null" };
  if (checker.isArrayLikeType(type))
    return { type: "array", items: below(type.getNumberIndexType() ?? checker.getAnyType()) };

  const properties: Record<string, object> = {};
  const required: string[] = [];
  for (const property of checker.getPropertiesOfType(type)) {
    const value = checker.getTypeOfSymbol(property);
    const description = ts.displayPartsToString(property.getDocumentationComment(checker)) || undefined;
    properties[property.name] = { ...below(value), description };
    const mayBeAbsent = checker.isTypeAssignableTo(checker.getUndefinedType(), value);
    if (!mayBeAbsent && !(property.flags & ts.SymbolFlags.Optional)) required.push(property.name);
  }
  const rest = type.getStringIndexType();
  return { type: "object", properties, required, additionalProperties: rest && below(rest) };
}

/** Sorted, since the compiler orders a union by when it first met each member. */
function unionOf(members: object[]): object {
  const literals = members.flatMap((member) => ("enum" in member ? (member.enum as unknown[]) : [])).sort();
  const others = new Set(
    members.filter((member) => !("enum" in member)).map((member) => JSON.stringify(member)),
  );
  if (others.has("{}")) return {};
  const all = [
    ...(literals.length > 0 ? [{ enum: literals }] : []),
    ...[...others].sort().map((one) => JSON.parse(one)),
  ];
  return all.length === 1 ? all[0] : { anyOf: all };
}

/** One line for each method. */
export function resultSchemas(): string {
  const entry = installed("runtime", "base", "control", "method.ts");
  const { config } = ts.readConfigFile(installed("tsconfig.json"), ts.sys.readFile);
  // Each group of methods adds itself to the type, and the node imports them all.
  const program = ts.createProgram(
    [entry, installed("runtime", "node", "node.ts")],
    ts.convertCompilerOptionsFromJson(config.compilerOptions, installed()).options,
  );
  const checker = program.getTypeChecker();
  const member = (type: ts.Type, name: string): ts.Type =>
    checker.getTypeOfSymbol(type.getProperty(name) as ts.Symbol);
  const exports = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(entry) as ts.Node) as ts.Symbol,
  );
  const methods = checker.getDeclaredTypeOfSymbol(
    checker.getMergedSymbol(exports.find(({ name }) => name === "Methods") as ts.Symbol),
  );

  const folder = installed("runtime");
  const routes = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => /(^api\/routes\/.*|routes)\.ts$/.test(file))
    .map((file) => readFileSync(`${folder}/${file}`, "utf8"))
    .join("");
  const names = methods
    .getProperties()
    .map(({ name }) => name)
    .filter((name) => routes.includes(`"${name}"`));
  const lines = names.sort().map((name) => {
    const [run] = member(member(methods, name), "run").getCallSignatures();
    return `  "${name}": ${JSON.stringify(schemaOf(checker, checker.getAwaitedType(run.getReturnType()) as ts.Type))}`;
  });
  return `{\n${lines.join(",\n")}\n}\n`;
}
