import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createEndpointHandler } from "perdure";
import { defineFactorial } from "./factorial.ts";

export type Report = { readonly port: number } | { readonly step: number };

const report = (message: Report): unknown => process.send?.(message);
const permissions = new Map<number, () => void>();
process.on("message", (step: number) => permissions.get(step)?.());
process.on("disconnect", () => process.exit());

// A step waits for a word from main.ts only so that it can be counted, and this process killed in the middle of it.
const factorial = defineFactorial(async (n: number, below: bigint): Promise<bigint> => {
  await new Promise<void>((resolve) => {
    permissions.set(n, resolve);
    report({ step: n });
  });
  permissions.delete(n);
  return BigInt(n) * below;
});

const server = createServer(createEndpointHandler({ services: [factorial], logger: () => {} }));
server.listen(0, "127.0.0.1", () => report({ port: (server.address() as AddressInfo).port }));
