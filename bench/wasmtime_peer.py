"""Runs a component's tick with fuel for each line of input, and prints the milliseconds."""

import sys
import time

from wasmtime import Config, Engine, Store, WasiConfig, component

config = Config()
config.consume_fuel = True
engine = Engine(config)
store = Store(engine)
store.set_wasi(WasiConfig())
store.set_fuel(10**15)
agent = component.Component.from_file(engine, sys.argv[1])
linker = component.Linker(engine)
linker.define_unknown_imports_as_traps(agent)
linker.allow_shadowing = True
linker.add_wasip2()
run = linker.instantiate(store, agent).get_func(store, "run")
assert run is not None

for _ in sys.stdin:
    started = time.perf_counter()
    run(store)
    print((time.perf_counter() - started) * 1000, flush=True)
    run.post_return(store)
