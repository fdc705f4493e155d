/** The `steps` workload on DBOS, at the paths of the other systems. It runs in the folder where DBOS is installed. */
import { createServer } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { resolve } from "node:path";
import { json } from "node:stream/consumers";

type Workflow = (input: number) => Promise<number>;

interface Dbos {
  setConfig(config: { name: string; systemDatabaseUrl?: string; logLevel: string }): void;
  launch(): Promise<void>;
  registerWorkflow(workflow: Workflow, options: { name: string }): Workflow;
  withNextWorkflowID<Result>(id: string, start: () => Promise<Result>): Promise<Result>;
  runStep<Result>(step: () => Promise<Result>, options: { name: string }): Promise<Result>;
  setEvent(key: string, value: unknown): Promise<void>;
  getEvent(workflowId: string, key: string, timeoutSeconds: number): Promise<unknown>;
}

const { DBOS } = createRequire(resolve("package.json"))("@dbos-inc/dbos-sdk") as { DBOS: Dbos };
const names = ["first", "second", "third"];

/** An event is DBOS's counterpart of a workflow's state: a durable value that others can read by its name. */
const steps = DBOS.registerWorkflow(
  async (input) => {
    let value = input;
    for (const name of names) {
      value = await DBOS.runStep(async () => value + 1, { name });
      await DBOS.setEvent(name, value);
    }
    return value;
  },
  { name: "steps" },
);

DBOS.setConfig({ name: "bench", systemDatabaseUrl: process.argv[2], logLevel: "warn" });
await DBOS.launch();

const server = createServer(async (request, response) => {
  const [, , id = "", handler] = (request.url ?? "").split("/");
  try {
    const result =
      handler === "run"
        ? await json(request).then((input) => DBOS.withNextWorkflowID(id, () => steps(input as number)))
        : await Promise.all(names.map((name) => DBOS.getEvent(id, name, 1)));
    response.end(JSON.stringify(result));
  } catch (error) {
    response.writeHead(500).end(String(error));
  }
});
server.listen(0, "127.0.0.1", () => {
  console.log(`Listening at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
