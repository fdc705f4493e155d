/** The handler SDK. It has the names and shapes of `@restatedev/restate-sdk` 1.17. */
export type { RestateEndpointBase } from "../endpoint/builder.ts";
export { createEndpointHandler, type NodeEndpointOptions } from "../endpoint/node-handler.ts";
export type { EndpointOptions } from "../endpoint/options.ts";
export { endpoint, type RestateEndpoint, type ServeOptions, serve } from "../endpoint/serve.ts";
export * from "./common.ts";
