import * as perdure from "perdure";
import { onTestFinished, vi } from "vitest";
import { startMemoryNode } from "../../../test/support/node.ts";
import { Queries } from "./queries.ts";

const handlers = {
  set: async (ctx, value) => ctx.set("n", value),
  hold: async (ctx) => {
    await ctx.awakeable().promise;
  },
  fanOut: async (ctx, count) => {
    for (let index = 0; index < count; index++) ctx.serviceSendClient({ name: "Plain" }).echo(index);
  },
};

export const services = [
  perdure.object({ name: "A", handlers }),
  perdure.object({ name: "B", handlers }),
  perdure.service({
    name: "Plain",
    handlers: {
      echo: async (_ctx, value) => value,
      fail: async () => {
        throw new Error("boom");
      },
    },
  }),
  perdure.workflow({
    name: "Flow",
    handlers: {
      run: async (ctx) => {
        await ctx.promise("good").resolve(1);
        await ctx.promise("bad").reject("no");
      },
    },
  }),
];

/** A node with 40 objects of each of A and B, one held lock with a waiter, and a count of the rows that are read. */
export async function startFilled(bounds = {}) {
  const node = await startMemoryNode(services);
  const keys = Array.from({ length: 40 }, (_, index) => `k${index}`);
  await Promise.all(keys.flatMap((key, index) => [node.call(`A/${key}/set`, index), node.call(`B/${key}/set`, 1)]));
  const holder = await node.send("A/k1/hold");
  const waiter = await node.send("A/k1/set", 5);
  const queries = new Queries(node.gateway, bounds);
  onTestFinished(() => queries.stop());

  const read = { rows: 0 };
  const { tables } = node.gateway;
  const [get, scan] = [tables.get.bind(tables), tables.scan.bind(tables)];
  const counted = (table, rows) => {
    if (table === "invocations" || table === "objects") read.rows += rows.length;
    return rows;
  };
  vi.spyOn(tables, "get").mockImplementation(async (at, table, keys) => counted(table, await get(at, table, keys)));
  vi.spyOn(tables, "scan").mockImplementation(async function* (at, table, prefix) {
    for await (const rows of scan(at, table, prefix)) yield counted(table, rows);
  });
  const query = async (sql) => JSON.parse(Buffer.from(await queries.run(sql, "json")).toString()).rows;
  return { node, queries, query, read, holder, waiter };
}
