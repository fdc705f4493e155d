import { randomFillSync } from "node:crypto";
import type { Logger } from "pino";
import { Catalog } from "../catalog/catalog.ts";
import { Registry } from "../catalog/registry.ts";
import { defaultSettings } from "../catalog/settings.ts";
import type { DeclaredSubscription } from "../catalog/subscriptions.ts";
import type { Environment } from "../engine/environment.ts";
import type { Partitions } from "../partition/asks.ts";
import { Tenure } from "../partition/tenure.ts";
import type { Endpoint } from "../protocol/attempt.ts";
import type { HandlerSettings } from "../protocol/handler.ts";
import { type Clock, systemClock } from "../timers/clock.ts";
import { createDispatch } from "./dispatch.ts";
import { Gateway } from "./gateway.ts";
import { SecretIds } from "./ids.ts";
import { Remotes } from "./remotes.ts";
import { openFolderStorage, type Storage } from "./storage.ts";

export interface NodeOptions {
  /** The services that run in process. */
  readonly endpoint: Endpoint;
  readonly subscriptions?: readonly DeclaredSubscription[];
  readonly defaults?: HandlerSettings;
  /** An Ed25519 private key, which signs every request to a deployment. */
  readonly identityKeyPem?: string;
  readonly logger: Logger;
  readonly clock?: Clock;
}

/** One runtime, without its HTTP servers. */
export interface Node {
  readonly gateway: Gateway;
  readonly registry: Registry;
  /** What deployments check signatures with, if requests are signed. */
  readonly identityPublicKey: string | undefined;
  /** Calls that still wait are refused with 503. Their invocations go on after the next start. */
  stop(): Promise<void>;
}

const topicRetentionMs = 86_400_000;

export async function startNode(options: NodeOptions & { readonly dataDir: string }): Promise<Node> {
  return startNodeOn(await openFolderStorage(options.dataDir), options);
}

/** The node closes the storage when it stops, or fails to start. */
export async function startNodeOn(storage: Storage, options: NodeOptions): Promise<Node> {
  const { endpoint, logger, clock = systemClock, defaults = defaultSettings, subscriptions: declared = [] } = options;
  const { log, store, metadata, identity } = storage;
  const { partitionCount } = identity;
  const remotes = new Remotes({ clock, logger, identityKeyPem: options.identityKeyPem });
  const close = (): Promise<void> => remotes.close().finally(() => storage.close());
  try {
    // A bad key must stop the start, not the first call.
    const identityPublicKey = options.identityKeyPem === undefined ? undefined : (await remotes.load()).publicKey;
    const catalog = new Catalog({ metadata, inProcess: endpoint.services, declared, defaults });
    remotes.keepOnly(catalog.deployments());
    catalog.listeners.add(() => remotes.keepOnly(catalog.deployments()));
    const ids = new SecretIds(identity.secret, randomFillSync);
    const environment: Environment = { partitionCount, ids, deployed: catalog, topicRetentionMs };
    const dispatch = createDispatch(catalog, endpoint, remotes, ids);
    const partitions = Array.from({ length: partitionCount }, (_, partition) => partition);
    const others: Partitions = { ask: (partition, ask, wait) => tenure.ask(partition, ask, wait) };
    const tenure: Tenure = await Tenure.start({ partitions, log, store, clock, logger, environment, dispatch, others });
    catalog.listeners.add(() => tenure.owner?.onCatalogChanged());
    const isReady = (): boolean => tenure.owner !== undefined;
    let stopped: Promise<void> | undefined;
    return {
      gateway: new Gateway({ catalog, environment, partitions: tenure, clock, isReady }),
      registry: new Registry({ catalog, metadata, clock, discover: (address) => remotes.discover(address) }),
      identityPublicKey,
      stop: () => (stopped ??= tenure.stop().finally(close)),
    };
  } catch (error) {
    await close();
    throw error;
  }
}
