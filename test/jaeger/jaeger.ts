import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { freePorts } from "../support/demo.ts";
import { eventually } from "../support/orders.ts";

const version = "v1.75.0";
const tool = "github.com/jaegertracing/jaeger/cmd/jaeger";
const cache = fileURLToPath(new URL(`../../.cache/jaeger-${version}`, import.meta.url));

async function build() {
  const binary = join(cache, "jaeger");
  if (existsSync(binary)) return binary;
  await mkdir(cache, { recursive: true });
  const go = (...words) => promisify(execFile)("go", words, { cwd: cache });
  if (!existsSync(join(cache, "go.mod"))) await go("mod", "init", "jaegertool");
  await go("get", "-tool", `${tool}@${version}`);
  await go("build", "-o", `${binary}.part`, tool);
  await rename(`${binary}.part`, binary);
  return binary;
}

/** A real Jaeger on loopback, which keeps its traces in memory. */
export async function startJaeger() {
  const binary = await build();
  const [grpc, http, query, queryGrpc] = (await freePorts(4)).map((port) => ({ endpoint: `127.0.0.1:${port}` }));
  const config = {
    service: {
      extensions: ["jaeger_storage", "jaeger_query"],
      pipelines: { traces: { receivers: ["otlp"], exporters: ["jaeger_storage_exporter"] } },
      telemetry: { metrics: { level: "none" }, logs: { level: "error" } },
    },
    extensions: {
      jaeger_storage: { backends: { memory: { memory: { max_traces: 10_000 } } } },
      jaeger_query: { storage: { traces: "memory" }, http: query, grpc: queryGrpc },
    },
    receivers: { otlp: { protocols: { grpc, http } } },
    exporters: { jaeger_storage_exporter: { trace_storage: "memory" } },
  };
  const folder = await mkdtemp(join(tmpdir(), "perdure-jaeger-"));
  const file = join(folder, "config.yaml");
  await writeFile(file, JSON.stringify(config));
  // Jaeger would otherwise trace its own queries, to a port that is not ours.
  const env = { ...process.env, OTEL_TRACES_SAMPLER: "always_off" };
  const child = spawn(binary, ["--config", file], { env, stdio: ["ignore", "ignore", "inherit"] });
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill("SIGKILL");
    await exited;
    await rm(folder, { recursive: true });
  };
  const read = async (path) => (await (await fetch(`http://${query.endpoint}/api/${path}`)).json()).data;
  await eventually(() => read("services")).catch((error) => stop().then(() => Promise.reject(error)));
  return { grpcUrl: `http://${grpc.endpoint}`, httpUrl: `http://${http.endpoint}`, read, stop };
}
