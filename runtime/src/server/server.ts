import type { Logger } from "pino";
import { type AccessOptions, createAccess } from "../access/access.ts";
import { createAdmin } from "../admin/admin.ts";
import type { DeclaredSubscription } from "../catalog/subscriptions.ts";
import { createIngress } from "../ingress/ingress.ts";
import type { Gateway } from "../node/gateway.ts";
import type { KafkaOptions } from "../node/kafka-node.ts";
import { type FolderOptions, startNode } from "../node/node.ts";
import { bindServices } from "../sdk/bind.ts";
import type { GuardrailMode } from "../sdk/guardrails.ts";
import { handlerLog } from "../telemetry/handler-log.ts";
import { createLogger } from "../telemetry/logger.ts";

/** Feeds the records of `topic` to a handler. */
export type TopicSubscription = DeclaredSubscription;

export interface ServerOptions
  extends AccessOptions,
    Pick<FolderOptions, "partitionCount" | "defaults" | "topicRetentionMs" | "kafkaClusters" | "tracing"> {
  /** Definitions of services, objects and workflows, which run in this process. */
  readonly services: readonly unknown[];
  readonly subscriptions?: readonly TopicSubscription[];
  readonly dataDir: string;
  /** Defaults to 127.0.0.1. */
  readonly host?: string;
  /** With 0, the system picks a free port. */
  readonly ingressPort: number;
  readonly adminPort: number;
  /** An Ed25519 private key in PEM, which signs every request to a deployment. */
  readonly identityKeyPem?: string;
  /** Moves the log and the topics to Kafka, and makes this server a node of a cluster. */
  readonly kafka?: KafkaOptions;
  readonly guardrails?: GuardrailMode;
  readonly logger?: Logger;
}

export interface Server {
  readonly ingressUrl: string;
  readonly adminUrl: string;
  readonly gateway: Gateway;
  /** What deployments check signatures with, if requests are signed. */
  readonly identityPublicKey: string | undefined;
  /** Answers waiting calls with 503, and releases the ports and the data folder. May be called again. */
  stop(): Promise<void>;
}

/** Starts a node with its ingress and admin APIs. If that fails, nothing is left open. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const { host = "127.0.0.1", ingressPort, adminPort, logger = createLogger() } = options;
  if (ingressPort !== 0 && ingressPort === adminPort) {
    throw new Error(`the ingress port and the admin port must differ, but both are ${ingressPort}`);
  }
  const access = createAccess(options, host, options.kafka?.advertiseHost);
  for (const warning of access.warnings) logger.warn(warning);
  const endpoint = bindServices([...options.services], { logger: handlerLog(logger), guardrails: options.guardrails });
  const { kafka } = options;
  const nodeOptions = { ...options, endpoint, host, logger };
  const node = kafka
    ? await (await import("../node/kafka-node.ts")).startKafkaNode({ ...nodeOptions, kafka })
    : await startNode(nodeOptions);
  const { gateway, registry, identityPublicKey } = node;
  let ingressUrl: string | undefined;
  const ingress = createIngress(gateway, access.ingress, logger, node.counters);
  const admin = createAdmin({
    gateway,
    gate: access.admin,
    registry,
    status: node.status,
    counters: node.counters,
    takeCut: node.takeCut,
    logger,
    ingressUrl: () => ingressUrl,
  });

  let stopped: Promise<void> | undefined;
  // The node goes first, so that waiting callers get their refusal while their connections are still open.
  const stop = (): Promise<void> => {
    stopped ??= node.stop().finally(() => Promise.all([ingress.close(), admin.close()]));
    return stopped;
  };

  try {
    // Ingress comes last: once it answers, all of the server is up.
    const adminUrl = await admin.listen(access.adminHost, adminPort);
    ingressUrl = await ingress.listen(host, ingressPort);
    return { ingressUrl, adminUrl, gateway, identityPublicKey, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
