import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { handlers, object, TerminalError } from "perdure";
import { startRuntime } from "perdure/runtime";
import { onTestFinished } from "vitest";

export const counter = object({
  name: "counter",
  handlers: {
    add: async (ctx, amount) => {
      if (amount < 0) throw new TerminalError("only upwards", { errorCode: 422, metadata: { field: "amount" } });
      const count = ((await ctx.get("count")) ?? 0) + amount;
      ctx.set("count", count);
      return count;
    },
    reset: handlers.object.exclusive({ ingressPrivate: true }, async (ctx) => ctx.clearAll()),
  },
});

export async function newFolder() {
  const folder = await mkdtemp(join(tmpdir(), "perdure-embedded-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export async function start(options = {}) {
  const logger = { info() {}, warn() {}, error() {} };
  const runtime = await startRuntime({ services: [counter], dataDir: await newFolder(), logger, ...options });
  onTestFinished(runtime.stop);
  return runtime;
}
