/** The services that the fault tests run in a server's process. The files that they name lie in its working folder. */
import { appendFileSync, existsSync } from "node:fs";
import { open } from "node:fs/promises";
import * as perdure from "perdure";

// No file system fails a sync on request. Like a failed sync, this leaves bytes that can be read, and an error.
const handle = await open(import.meta.filename);
const files = Object.getPrototypeOf(handle);
await handle.close();
const { writev } = files;
files.writev = async function (...parameters) {
  const written = await writev.apply(this, parameters);
  if (existsSync("fail-syncs")) throw Object.assign(new Error("EIO: i/o error, fdatasync"), { code: "EIO" });
  return written;
};

/** Keeps every entry in the order of its arrival, so that a loss, a repeat and a swap all show. */
const ledger = perdure.object({
  name: "ledger",
  handlers: {
    async add(ctx, entry) {
      const entries = [...((await ctx.get("entries")) ?? []), entry];
      ctx.set("entries", entries);
      return entries.length;
    },
    entries: async (ctx) => (await ctx.get("entries")) ?? [],
    fill: async (ctx, text) => ctx.set("ballast", text),
  },
});

const bank = perdure.service({
  name: "bank",
  handlers: {
    async transfer(ctx, { from, to, entry }) {
      const place = await ctx.objectClient(ledger, from).add(entry);
      const receipt = await ctx.run(() => {
        const made = `${entry}:${Math.random()}`;
        appendFileSync("receipts", `${made}\n`);
        return made;
      });
      await ctx.sleep(2);
      ctx.objectSendClient(ledger, to).add(receipt);
      return { place, receipt };
    },
  },
});

const unlessMended = (harm) => (existsSync("mended") ? "mended" : harm());
const die = () => process.kill(process.pid, "SIGKILL");

const trouble = perdure.service({
  name: "trouble",
  handlers: {
    async nap(ctx, durationMs) {
      await ctx.sleep(durationMs);
      return Date.now();
    },
    hang: (ctx) =>
      ctx.run(() =>
        unlessMended(() => {
          console.log("hanging");
          return new Promise(() => setInterval(() => {}, 1000));
        }),
      ),
    async stray(ctx) {
      void Promise.reject(new Error("stray rejection"));
      setTimeout(() => {
        throw new Error("stray exception");
      });
      setTimeout(() => {
        throw "stray string";
      });
      setTimeout(() => process.exit(3));
      await ctx.sleep(20);
      return "done";
    },
    // No frame of this file is on the stack, so the exception passes for one of the runtime's own.
    failAsRuntime: async () => void setTimeout(perdure.service),
    exit: async () => unlessMended(() => process.exit(3)),
    dieAtOnce: async () => unlessMended(die),
    dieInStep: (ctx) => ctx.run(() => unlessMended(() => new Promise(() => setTimeout(die, 1)))),
  },
});

export default [ledger, bank, trouble];
