// Reminds of an unpaid invoice until it is paid. In production, check the provider's signature in front of this.
import { startRuntime } from "perdure/runtime";
import { invoice } from "./invoice.ts";

const { DATA_DIR = ".perdure/examples/payment-webhooks", INGRESS_PORT = 8080, ADMIN_PORT = 9070 } = process.env;
const listen = { ingressPort: Number(INGRESS_PORT), adminPort: Number(ADMIN_PORT) };
const runtime = await startRuntime({ services: [invoice], dataDir: DATA_DIR, listen });
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => runtime.stop());

for (const type of ["payment_failed", "payment_succeeded"]) {
  console.log(`Try: curl ${runtime.ingressUrl}/invoice/i1/webhook --json '{"type":"${type}"}'`);
}
