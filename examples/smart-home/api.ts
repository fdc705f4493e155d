import type { EventEmitter } from "node:events";
import { join } from "node:path";
import express, { type Express, type NextFunction, type Request, type Response } from "express";
import { RestateError, rpc } from "perdure";
import type { Runtime } from "perdure/runtime";
import { z } from "zod";
import { type Device, device, home, type Write } from "./twins.ts";

const state = z.record(z.string(), z.unknown(), "the state must be a JSON object");
const modes = { "home.device.create": "create", "home.device.update": "update", "home.device.patch": "patch" } as const;
const command = z.object({
  specversion: z.literal("1.0"),
  id: z.string().min(1),
  source: z.string().min(1),
  type: z.enum(Object.keys(modes) as (keyof typeof modes)[]),
  subject: z.string(),
  data: state.default({}),
});

/** The API that public/openapi.yaml describes. `runtime` is awaited, since the port opens before it starts. */
export function createApi(runtime: Promise<Runtime>, emitted: EventEmitter): Express {
  const app = express().use(express.static(join(import.meta.dirname, "public")));
  app.use(express.json({ type: ["json", "+json"] }));

  const read = async (key: string): Promise<Device | null> => (await runtime).objectClient(device, key).get();
  const write = async (key: string, change: Write, idempotencyKey?: string): Promise<Device> =>
    (await runtime).objectClient(device, key).write(change, rpc.opts({ idempotencyKey }));

  app.get("/devices", async ({ query: { room } }, response) => {
    const keys = await (await runtime).objectClient(home, "home").keys();
    const devices = await Promise.all(keys.filter((key) => !room || key.startsWith(`${room}/`)).map(read));
    response.json({ devices: devices.filter(Boolean) });
  });

  app.get("/devices/:room/:kind", async ({ params: { room, kind } }, response) => {
    const found = await read(`${room}/${kind}`);
    response.status(found ? 200 : 404).json(found ?? { message: `There is no ${room}/${kind}` });
  });

  for (const [method, mode] of [
    ["post", "create"],
    ["put", "update"],
    ["patch", "patch"],
  ] as const) {
    app[method]("/devices/:room/:kind", async (request, response) => {
      const change = { mode, state: state.parse(request.body), ifVersion: request.get("if-version") };
      const key = `${request.params.room}/${request.params.kind}`;
      response.status(mode === "create" ? 201 : 200).json(await write(key, change, request.get("idempotency-key")));
    });
  }

  app.post("/events", async (request, response) => {
    const { source, id, type, subject, data } = command.parse(eventOf(request));
    response.json(await write(subject, { mode: modes[type], state: data }, JSON.stringify([source, id])));
  });

  app.get("/events", (_request, response) => {
    const send = (event: unknown): boolean => response.write(`data: ${JSON.stringify(event)}\n\n`);
    emitted.on("event", send);
    response.on("close", () => emitted.off("event", send));
    response.type("text/event-stream").write("retry: 500\n\n");
  });

  return app.use((error: Error & { status?: number }, _request: Request, response: Response, _next: NextFunction) => {
    if (error instanceof z.ZodError) return void response.status(400).json({ message: z.prettifyError(error) });
    response
      .status(error instanceof RestateError ? error.code : (error.status ?? 500))
      .json({ message: error.message });
  });
}

/** In structured mode the body is the event. In binary mode it is the data, and the attributes are headers. */
function eventOf(request: Request): unknown {
  if (request.is("application/cloudevents+json")) return request.body;
  const attributes = Object.keys(command.shape).map((name) => [name, request.get(`ce-${name}`)]);
  const event = Object.fromEntries(attributes);
  // A body that is not JSON must not pass for an empty state.
  const data = request.body ?? (request.get("content-type") ? null : undefined);
  return { ...event, subject: event.subject?.replace(/%2f/i, "/"), data };
}
