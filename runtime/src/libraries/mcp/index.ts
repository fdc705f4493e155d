/** `perdure/mcp`: chosen handlers as tools of the Model Context Protocol. */
export { type McpHttpOptions, type McpHttpServer, serveMcpHttp } from "./http.ts";
export { type McpOptions, serveMcpStdio } from "./server.ts";
export { type Tool, type ToolOptions, tool } from "./tool.ts";
