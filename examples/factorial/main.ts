// npm run example factorial [n]
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { startRuntime } from "perdure/runtime";
import { createBalancer } from "./balancer.ts";
import { defineFactorial } from "./factorial.ts";
import type { Report } from "./worker.ts";

const n = Number(process.argv[2] ?? 20);
if (!Number.isInteger(n) || n < 0 || n > 1000) {
  console.error(`n must be a whole number from 0 to 1000, but is ${process.argv[2]}`);
  process.exit(2);
}

const ports = new Set<number>();
let fatalStep: number | undefined = Math.ceil(n / 2);
let steps = 0;

async function startWorker(name: string): Promise<ChildProcess> {
  const worker = fork(new URL("worker.ts", import.meta.url));
  const [{ port }] = await once(worker, "message");
  ports.add(port);
  worker.once("exit", () => ports.delete(port));
  worker.on("message", (report: Report) => {
    if (!("step" in report)) return;
    if (report.step === fatalStep) {
      fatalStep = undefined;
      console.log(`worker ${name} gets SIGKILL in step ${report.step}`);
      worker.kill("SIGKILL");
      return;
    }
    steps++;
    console.log(`worker ${name} does step ${report.step}`);
    worker.send(report.step);
  });
  return worker;
}

const { DATA_DIR = ".perdure/examples/factorial", PORT = 9080, INGRESS_PORT = 8080, ADMIN_PORT = 9070 } = process.env;
const [runtime, workers] = await Promise.all([
  startRuntime({
    services: [],
    dataDir: DATA_DIR,
    listen: { ingressPort: Number(INGRESS_PORT), adminPort: Number(ADMIN_PORT) },
    logger: { info: () => {}, warn: () => {}, error: console.error },
  }),
  Promise.all(["A", "B", "C"].map(startWorker)),
]);

// Over HTTP/1.1 a handler suspends at each wait, so any worker can carry it on.
const balancer = createBalancer(ports).listen(Number(PORT), "127.0.0.1");
await once(balancer, "listening");
const registration = await fetch(`${runtime.adminUrl}/deployments`, {
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ uri: `http://127.0.0.1:${(balancer.address() as AddressInfo).port}`, use_http_11: true }),
});
if (!registration.ok) throw new Error(`The workers could not be registered: ${await registration.text()}`);

const factorial = defineFactorial(() => Promise.reject(new Error("Only workers multiply")));
for (const run of ["first", "second"]) {
  steps = 0;
  const result = await factorial.call(runtime, `${n}!`, n);
  console.log(`${run} run: ${n}! = ${result}, in ${steps} steps`);
}

await runtime.stop();
balancer.close().closeAllConnections();
for (const worker of workers) worker.kill();
