// npm run example mcp, or for a client that starts its servers itself: node scripts/example.js mcp stdio
import { type McpOptions, serveMcpHttp, serveMcpStdio, tool } from "perdure/mcp";
import { startRuntime } from "perdure/runtime";
import { reports } from "./reports.ts";

const { DATA_DIR = ".perdure/examples/mcp", PORT = 3001 } = process.env;
const runtime = await startRuntime({ services: [reports], dataDir: DATA_DIR });
const options: McpOptions = { runtime, name: "reports", tools: [tool(reports, "write")] };

if (process.argv[2] === "stdio") {
  await serveMcpStdio(options);
  await runtime.stop();
} else {
  const { url } = await serveMcpHttp({ ...options, port: Number(PORT) });
  console.log(`Give your MCP client this address: ${url}`);
}
