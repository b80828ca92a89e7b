// Node's `inspect` lists the members of `Atomics` as it loads, and the engine has none. console.ts takes this away again.
Object.assign(globalThis, { Atomics: {} });
