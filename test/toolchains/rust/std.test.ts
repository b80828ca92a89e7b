/** Rust that knows nothing of Akshi: a library of tools and a command, both on `std::fs`. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, it } from "vitest";
import { Project, TOKEN } from "../../support/project.ts";

const project = new Project({
  "tool.wit":
    "package a:b; world w { export act: func(verb: string, path: string) -> result<string, string>; }",
  "tool.rs": `use std::{fs, io::{self, Seek, Write}};
    fn act(verb: &str, path: &str) -> io::Result<String> {
      match verb {
        "read" => fs::read_to_string(path),
        "size" => Ok(fs::metadata(path)?.len().to_string()),
        "list" => fs::read_dir(path)?.map(|e| Ok(format!("{} ", e?.file_name().to_string_lossy()))).collect(),
        "write" => fs::write(path, "é".repeat(5000)).map(|_| "done".into()),
        "append" => fs::OpenOptions::new().append(true).create(true).open(path)?.write_all(b"!").map(|_| "done".into()),
        "patch" => { let mut f = fs::OpenOptions::new().write(true).open(path)?; f.seek(io::SeekFrom::Start(2))?; f.write_all(b"ab").map(|_| "done".into()) }
        "make" => fs::create_dir_all(path).map(|_| "done".into()),
        _ => fs::remove_file(path).map(|_| "done".into()),
      }
    }
    // The canonical ABI by hand, so that no crate need be built.
    #[export_name = "act"]
    unsafe extern "C" fn exported(a: *mut u8, m: usize, b: *mut u8, n: usize) -> *const [usize; 3] {
      let done = act(&String::from_raw_parts(a, m, m), &String::from_raw_parts(b, n, n));
      let failed = done.is_err() as usize;
      let text = done.unwrap_or_else(|error| format!("{:?}", error.kind())).leak();
      Box::leak(Box::new([failed, text.as_ptr() as usize, text.len()]))
    }`,
  "main.rs": `fn main() { let n = std::fs::read_dir("out").unwrap().count(); println!("{n} in out"); std::fs::write(format!("out/{n}"), "x").unwrap(); }`,
  "logs/a.log": `key ${TOKEN}`,
  "logs/.hidden": "",
  "logs/sub/b": "",
  "logs-private/key": "x",
  "out/.keep": "",
  "vault/key": "x",
  ".env": "A=1",
});
const rustc = (args) =>
  execFileSync("rustc", `--edition 2021 --target wasm32-wasip2 -O -C strip=debuginfo ${args}`.split(" "), {
    cwd: project.dir,
  });
rustc("--crate-type cdylib -C link-arg=--component-type=tool.wit tool.rs");
rustc("main.rs");
for (const [target, name] of [
  ["../vault/key", "logs/link.log"],
  ["../vault", "logs/folder"],
  ["../vault", "out/folder"],
  ["../vault/new", "out/dangling"],
])
  fs.symlinkSync(target, project.path(name));
fs.linkSync(project.path(".env"), project.path("logs/hard"));
execFileSync("mkfifo", [project.path("logs/pipe")]);

const entry = (name, wasm, paths, more = "") =>
  `[[agents]]\nname = "${name}"\nwasm = "${wasm}.wasm"\nmcp_serve = true\ncapabilities = ["filesystem"]\nfilesystem = { ${paths} }\n${more}\n`;
project.write(
  "runtime.toml",
  entry("narrow", "tool", 'allowed_paths = ["logs"], writable_paths = ["out"]') +
    entry("wide", "tool", 'writable_paths = ["."]') +
    entry("command", "main", 'writable_paths = ["out"]', "tick_interval_ms = 50\nmax_iterations = 2"),
);
const node = await project.start();

async function act(verb, path, agent = "narrow") {
  const { json } = await project.akshi([
    "exec",
    agent,
    "act",
    "--args",
    JSON.stringify({ verb, path }),
    "--json",
  ]);
  return json.content?.[0].text ?? json;
}

it("runs a command at each tick", async () => {
  await expect
    .poll(() => node.said("command"), { timeout: 100_000 })
    .toEqual(["1 in out", "2 in out", expect.stringContaining("max_iterations")]);
});

it("reads, lists and writes within its grants, with secrets hidden, and replays", async () => {
  expect([
    await act("read", project.path("logs/a.log")),
    await act("list", "logs"),
    await act("read", "logs/absent"),
  ]).toEqual(["key [REDACTED]", ".hidden a.log sub ", "NotFound"]);
  for (const verb of ["make out/a/b", "write out/a/b/é", "append out/a/b/é", "patch out/a/b/é"])
    expect(await act(...verb.split(" "))).toBe("done");
  expect([project.read("out/a/b/é"), await act("size", "out/a/b/é")]).toEqual([
    `éab${"é".repeat(4998)}!`,
    "10001",
  ]);
  expect([await act("remove", "out/a/b/é"), fs.readdirSync(project.path("out/a/b"))]).toEqual(["done", []]);
  expect((await project.json(["replay", "--agent", "narrow"])).identical).toBe(true);
});

it("is refused outside them", async () => {
  const tries = [
    ...[
      "logs/../vault/key",
      "logs/link.log",
      "logs/folder/key",
      "logs/folder/absent",
      "logs-private/key",
      "logs/hard",
    ].map((path) => ["read", path]),
    ["list", "logs/folder"],
    ["size", "vault/key"],
    ["make", "out/folder/deep"],
    ["remove", "logs/a.log"],
    ["append", "logs/a.log"],
    ...["out/../new", "out/folder/new", "out/dangling", "logs/new"].map((path) => ["write", path]),
    ["read", ".env", "wide"],
    ["write", "runtime.toml", "wide"],
    ["read", "akshi-data/security/node_key.pem", "wide"],
    ["write", ".git/hooks/pre-commit", "wide"],
  ];
  for (const one of tries) expect([one, await act(...one)]).toEqual([one, "PermissionDenied"]);
  expect([await act("read", "logs/pipe"), fs.readdirSync(project.path("vault"))]).toEqual([
    "InvalidInput",
    ["key"],
  ]);
  expect((await node.said("narrow")).join()).toContain('allowed_paths = ["');
});
