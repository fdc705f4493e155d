// An Express app with the runtime inside it. Post an order twice, or kill the app halfway and start it again.
import type { AddressInfo } from "node:net";
import express from "express";
import { TerminalError } from "perdure";
import { startRuntime } from "perdure/runtime";
import { z } from "zod";
import { order, orderSchema } from "./order.ts";

const dataDir = process.env.DATA_DIR ?? ".perdure/examples/express-orders";
const runtime = await startRuntime({ services: [order], dataDir });
const app = express().use(express.json());

app.post("/orders", async (request, response) => {
  const { data, error } = orderSchema.safeParse(request.body);
  if (error) return void response.status(400).json({ message: z.prettifyError(error) });
  // This resolves once the order is on disk, so the 202 is a promise that a crash cannot break.
  await runtime.workflowClient(order, data.id).workflowSubmit(data);
  const statusUrl = `/orders/${data.id}`;
  response.status(202).location(statusUrl).json({ statusUrl });
});

app.get("/orders/:id", async (request, response) => {
  try {
    const client = runtime.workflowClient(order, request.params.id);
    const { ready } = await client.workflowOutput();
    response.json({ status: ready ? "completed" : "running", done: await client.done() });
  } catch (error) {
    if (!(error instanceof TerminalError)) throw error;
    response.status(error.code).json({ message: error.message });
  }
});

const server = app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", (error) => {
  if (error) throw error;
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(`Try: curl ${url}/orders --json '{"id":"o1","item":"pizza"}'`);
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => runtime.stop()));
