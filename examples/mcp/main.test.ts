import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { expect, onTestFinished, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

async function connect(transport) {
  const client = new Client({ name: "test", version: "1" });
  onTestFinished(() => client.close());
  await client.connect(transport);
  return async (name, fields) => (await client.callTool({ name, arguments: fields })).structuredContent;
}

test("jobs begun over HTTP outlive a SIGKILL of server and runtime, and are found again over stdio", async () => {
  const example = await startExample("mcp");
  const [url] = await example.waitFor(/http:\S+\/mcp/);
  const before = await connect(new StreamableHTTPClientTransport(new URL(url)));
  const long = await before("reports_write_start", { input: { topic: "whales", seconds: 3600 } });
  const { jobId } = await before("reports_write_start", { input: { topic: "otters", seconds: 1 } });
  await example.kill();

  const after = await connect(
    new StdioClientTransport({
      command: process.execPath,
      args: [join(import.meta.dirname, "../../scripts/example.js"), "mcp", "stdio"],
      env: { DATA_DIR: example.dataDir },
      stderr: "ignore",
    }),
  );
  const again = await after("reports_write_start", { input: { seconds: 1, topic: "otters" } });
  expect(again).toEqual({ jobId, status: "joined" });
  expect(await after("reports_write_await", { jobId })).toEqual({ jobId, status: "done", result: "All about otters" });
  expect(await after("reports_write_probe", { jobId: long.jobId })).toEqual({ ...long, status: "running" });
}, 60_000);
