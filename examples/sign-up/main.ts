// Sign-up with an email link. The mail is printed; its link still works after the app is killed and started again.
import { randomUUID } from "node:crypto";
import type { AddressInfo } from "node:net";
import express from "express";
import { startRuntime } from "perdure/runtime";
import { z } from "zod";
import { signUp } from "./sign-up.ts";

const runtime = await startRuntime({
  services: [signUp],
  dataDir: process.env.DATA_DIR ?? ".perdure/examples/sign-up",
});
const app = express().use(express.json());
const origin = (): string => `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

app.post("/sign-up", async (request, response) => {
  const { data, error } = z.object({ email: z.email() }).safeParse(request.body);
  if (error) return void response.status(400).json({ message: z.prettifyError(error) });
  await runtime.workflowClient(signUp, randomUUID()).workflowSubmit({ email: data.email, origin: origin() });
  response.status(202).json({ message: "Look in your mail" });
});

app.get("/verify/:id/:secret", async (request, response) => {
  const { id, secret } = request.params;
  const client = z.uuid().safeParse(id).success ? runtime.workflowClient(signUp, id) : undefined;
  if (!(await client?.verify(secret))) return void response.status(404).json({ message: "This link is not valid" });
  const status = await client?.workflowAttach();
  response.status(status === "active" ? 200 : 410).json({ status });
});

const server = app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Try: curl ${origin()}/sign-up --json '{"email":"ada@example.com"}'`);
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => runtime.stop()));
