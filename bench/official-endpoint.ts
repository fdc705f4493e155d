/** The workloads on Restate's SDK, as a process of its own. Both runtimes get this same endpoint. */
import { createServer } from "node:http2";
import type { AddressInfo } from "node:net";
import * as sdk from "@restatedev/restate-sdk";
import { defineServices } from "./services.ts";

const server = createServer(sdk.createEndpointHandler({ services: defineServices(sdk) }));
server.listen(0, "127.0.0.1", () => {
  console.log(`Listening at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
