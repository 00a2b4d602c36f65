// Loads a trace with the engine of Chrome's DevTools, and prints each track's microseconds by slice name.
import { readFileSync } from "node:fs";
import process from "node:process";
import { Handlers, TraceModel } from "@paulirish/trace_engine";

async function main() {
  const model = TraceModel.Model.createWithAllHandlers();
  await model.parse(JSON.parse(readFileSync(process.argv[2], "utf8")).traceEvents);
  const tracks = {};
  for (const thread of Handlers.Threads.threadsInTrace(model.parsedTrace().data)) {
    const totals = (tracks[thread.name] = {});
    for (const { name, dur } of thread.entries) totals[name] = (totals[name] ?? 0) + (dur ?? 0);
  }
  process.stdout.write(JSON.stringify(tracks));
}

main();
