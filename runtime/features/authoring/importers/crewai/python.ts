/** Reads the calls and assignments of Python source, without running it. */
import { parser } from "@lezer/python";

type SyntaxNode = ReturnType<typeof parser.parse>["topNode"];

/** What can be told of an expression from its text. */
export type Value =
  | { kind: "text"; text: string }
  /** The last name of `a.b`. */
  | { kind: "name"; name: string }
  /** The keys of `a["b"]["c"]`. */
  | { kind: "lookup"; keys: string[] }
  | { kind: "list"; items: Value[] }
  | { kind: "call"; call: Call }
  | { kind: "other"; source: string };

export interface Place {
  file: string;
  className?: string;
  functionName?: string;
}

export interface Call extends Place {
  name: string;
  /** For `a.b()`, `a`. */
  receiver?: Value;
  positional: Value[];
  named: Map<string, Value>;
  /** Of the function that the call is in, without `self`. */
  parameters: string[];
}

export interface Program {
  /** In the order in which they are written. */
  calls: Call[];
  assignments: (Place & { name: string; value: Value })[];
}

const MAX_DEPTH = 100;
const ESCAPES: Record<string, string> = {
  n: "\n",
  t: "\t",
  r: "\r",
  "\n": "",
  "\\": "\\",
  '"': '"',
  "'": "'",
};

function childrenOf(node: SyntaxNode | null): SyntaxNode[] {
  const children: SyntaxNode[] = [];
  for (let child = node?.firstChild; child; child = child.nextSibling)
    if (!/^([()[\],]|Comment)$/.test(child.name)) children.push(child);
  return children;
}

/** In an f-string, `{topic}` and `{self.topic}` become the crew's placeholder `{topic}`. */
function literal(source: string): string {
  const [, prefix = "", , body = ""] = /^(\w*)("""|'''|"|')(.*)\2$/s.exec(source) ?? [];
  const text = /f/i.test(prefix)
    ? body.replace(/\{\{|\}\}|\{self\.(?=\w+\})/g, (mark) => mark.charAt(0))
    : body;
  if (/r/i.test(prefix)) return text;
  return text.replace(
    /\\(?:u([\da-f]{4})|x([\da-f]{2})|(.))/gis,
    (whole, wide?: string, narrow?: string, mark?: string) =>
      mark === undefined ? String.fromCharCode(parseInt(wide ?? narrow ?? "", 16)) : (ESCAPES[mark] ?? whole),
  );
}

function dedent(text: string): string {
  const indents = [...text.matchAll(/\n([ \t]*)\S/g)].map(([, indent = ""]) => indent.length);
  const least = indents.reduce((one, other) => Math.min(one, other), text.length);
  return text.replace(new RegExp(`\n[ \t]{0,${least}}`, "g"), "\n");
}

/** Adds one file to `program`. */
export function readPython(file: string, written: string, program: Program): void {
  const source = written.replace(/\r\n?/g, "\n");
  const textOf = (node?: SyntaxNode | null): string => (node ? source.slice(node.from, node.to) : "");

  function read(node: SyntaxNode, place: Place & Pick<Call, "parameters">, depth: number): Value {
    const other: Value = { kind: "other", source: textOf(node) };
    if (depth > MAX_DEPTH) return other;
    if (node.name === "String" || node.name === "FormatString")
      return { kind: "text", text: literal(textOf(node)) };
    if (node.name === "VariableName") return { kind: "name", name: textOf(node) };
    const name = (): string => textOf(node.getChild("VariableName"));
    let within = place;
    if (node.name === "ClassDefinition") within = { ...place, className: name() };
    if (node.name === "FunctionDefinition") {
      const parameters = (node.getChild("ParamList")?.getChildren("VariableName") ?? []).filter(
        (one) => one.prevSibling?.name !== "AssignOp",
      );
      within = {
        ...place,
        functionName: name(),
        parameters: parameters.map(textOf).filter((one) => one !== "self"),
      };
    }
    const inner = (child: SyntaxNode): Value => read(child, within, depth + 1);
    if (node.name === "CallExpression") return readCall(node, place, inner);
    const nodes = childrenOf(node);
    const values = nodes.map(inner);
    const [first = other, last = other] = [values[0], values.at(-1)];
    if (node.name === "AssignStatement" && first.kind === "name")
      program.assignments.push({ ...place, name: first.name, value: last });
    if (node.name === "ArrayExpression" || node.name === "TupleExpression")
      return { kind: "list", items: values };
    if (node.name === "ParenthesizedExpression" || node.name === "Subscript") return first;
    if (node.name === "MemberExpression" && nodes.at(-1)?.name === "PropertyName")
      return { kind: "name", name: textOf(nodes.at(-1)) };
    if (node.name === "MemberExpression" && last.kind === "text") return lookup(first, last.text);
    const joins = node.name === "ContinuedString" || node.name === "BinaryExpression";
    const parts = joins ? values.filter((_value, at) => textOf(nodes[at]) !== "+") : [other];
    return parts.every((part) => part.kind === "text")
      ? { kind: "text", text: parts.map(({ text }) => text).join("") }
      : other;
  }

  function readCall(
    node: SyntaxNode,
    place: Place & Pick<Call, "parameters">,
    inner: (child: SyntaxNode) => Value,
  ): Value {
    const callee = node.firstChild;
    const isMember = callee?.name === "MemberExpression";
    const receiver = isMember && callee.firstChild ? inner(callee.firstChild) : undefined;
    const call: Call = {
      ...place,
      name: textOf(isMember ? callee.lastChild : callee),
      receiver,
      positional: [],
      named: new Map(),
    };
    program.calls.push(call);
    const args = childrenOf(node.getChild("ArgList"));
    args.forEach((arg, at) => {
      if (arg.name === "AssignOp" || args[at + 1]?.name === "AssignOp" || /^\*\*?$/.test(arg.name)) return;
      if (args[at - 1]?.name === "AssignOp") call.named.set(textOf(args[at - 2]), inner(arg));
      else if (args[at - 1]?.name === "**") call.named.set("**", inner(arg));
      else call.positional.push(inner(arg));
    });
    const [first] = call.positional;
    if (first?.kind === "text" && /^(dedent|cleandoc)$/.test(call.name))
      return { kind: "text", text: dedent(first.text) };
    if (first?.kind === "text" && receiver && call.name === "get") return lookup(receiver, first.text);
    if ((receiver?.kind === "text" || receiver?.kind === "lookup") && /^(strip|format|copy)$/.test(call.name))
      return receiver;
    return { kind: "call", call };
  }

  read(parser.parse(source).topNode, { file, parameters: [] }, 0);
}

function lookup(holder: Value, key: string): Value {
  return { kind: "lookup", keys: [...(holder.kind === "lookup" ? holder.keys : []), key] };
}
