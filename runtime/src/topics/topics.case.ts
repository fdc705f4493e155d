import { expect, onTestFinished, vi } from "vitest";
import { startTestServer } from "../../../test/support/server.ts";
import { topic } from "../libraries/topics/index.ts";
import { handlers, object, serde, service } from "../sdk/index.ts";

export const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 25 });

const raw = { input: serde.binary };

/** A server whose `ledger` keeps what it is fed in its state, so that a repeat or a swap shows. */
export async function startApp(options = {}) {
  const seen = [];
  const gate = { open: Promise.resolve() };
  const ledger = object({
    name: "ledger",
    handlers: {
      add: handlers.object.exclusive(raw, async (ctx, value) => {
        await gate.open;
        ctx.set("values", [...((await ctx.get("values")) ?? []), Buffer.from(value).toString()]);
      }),
      read: handlers.object.shared(async (ctx) => (await ctx.get("values")) ?? []),
    },
  });
  const watcher = service({
    name: "watcher",
    handlers: {
      see: handlers.handler(raw, async (ctx, value) => {
        seen.push({ value: Buffer.from(value).toString(), headers: Object.fromEntries(ctx.request().headers) });
      }),
      async publish(ctx, { name, cluster, key, values, headers }) {
        const target = topic(name, { cluster });
        for (const value of values) {
          if (value === null) target.tombstone(ctx, key);
          else target.publish(ctx, key, value, { headers });
        }
      },
    },
  });
  let server = await startTestServer({ services: [ledger, watcher], ...options });
  onTestFinished(() => server.dispose());

  async function admin(method, path, body) {
    const headers = { "content-type": "application/json" };
    const response = await fetch(server.adminUrl + path, { method, headers, body: body && JSON.stringify(body) });
    const text = await response.text();
    return { status: response.status, json: text ? JSON.parse(text) : undefined };
  }

  return {
    seen,
    gate,
    admin,
    get server() {
      return server;
    },
    async restart() {
      server = await server.restart();
    },
    async subscribe(source, sink = "ledger/add", subscriptionOptions = undefined) {
      const body = { source: `kafka://${source}`, sink: `service://${sink}`, options: subscriptionOptions };
      const { status, json } = await admin("POST", "/subscriptions", body);
      expect(status, json.message).toBe(201);
      return json.id;
    },
    status: async (id) => (await admin("GET", `/perdure/subscriptions/${id}`)).json,
    undeliverable: async (id) => (await admin("GET", `/perdure/subscriptions/${id}/undeliverable`)).json.records,
    read: (key) => server.client.objectClient(ledger, key).read(),
    post: (name, key, body) => fetch(`${server.ingressUrl}/restate/topics/${name}/${key}`, { method: "POST", body }),
    publish: (what) => server.client.serviceClient(watcher).publish(what),
    async invocations(serviceName) {
      const rows = [];
      for (let partition = 0; partition < server.gateway.partitionCount; partition++) {
        for await (const page of server.gateway.tables.scan(partition, "invocations")) rows.push(...page);
      }
      return rows.map(([, row]) => row).filter(({ target }) => target.service === serviceName);
    },
  };
}
