import * as sdk from "perdure";
import { kafkaBrokers, uniqueName } from "../support/kafka.ts";
import { startTestServer } from "../support/server.ts";
import type { Runtime } from "./pairing.ts";
import { conformance } from "./suite.ts";

/** Two nodes, of which one takes the calls and the other the admin requests. A restart loses both folders. */
async function startCluster(services: unknown[], cluster = uniqueName("conformance")): Promise<Runtime> {
  const kafka = { connection: { brokers: kafkaBrokers }, cluster };
  const nodes = await Promise.all([1, 2].map(() => startTestServer({ services, kafka, partitionCount: 4 })));
  const dispose = async () => void (await Promise.all(nodes.map((node) => node.dispose())));
  const restart = () => dispose().then(() => startCluster(services, cluster));
  return { ingressUrl: nodes[0].ingressUrl, adminUrl: nodes[1].adminUrl, restart, dispose };
}

conformance({ runtime: "perdure", sdk, start: startCluster, inProcess: true });
