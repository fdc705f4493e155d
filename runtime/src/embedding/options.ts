import { z } from "zod";
import type { AccessOptions } from "../access/access.ts";
import type { DeclaredSubscription } from "../catalog/subscriptions.ts";
import type { KafkaConnection } from "../kafka/broker.ts";
import { limits } from "../limits.ts";
import { type GuardrailMode, guardrailModes } from "../sdk/guardrails.ts";

type LogMethod = (fields: object, message: string) => void;

export interface RuntimeOptions {
  /** Definitions of services, objects and workflows. */
  readonly services: readonly { readonly name: string }[];
  /** Where the data is kept; with `kafka`, only a cache. No two runtimes can have the same. */
  readonly dataDir: string;
  readonly subscriptions?: readonly DeclaredSubscription[];
  /** Counts only when the storage is created. */
  readonly partitions?: number;
  /** Moves the log and the topics to Kafka. Runtimes with the same `cluster` share the work. */
  readonly kafka?: KafkaConnection & {
    readonly cluster: string;
    /** The port for the other nodes. By default the system picks one. */
    readonly port?: number;
    readonly advertiseHost?: string;
    readonly replicationFactor?: number;
  };
  /** Further Kafka clusters, by name, to subscribe and publish to. */
  readonly kafkaClusters?: Readonly<Record<string, KafkaConnection>>;
  /** Opens ingress and the admin API. With 0, the system picks a port. */
  readonly listen?: AccessOptions & { readonly ingressPort: number; readonly adminPort: number };
  /** The address of every port. By default 127.0.0.1. */
  readonly host?: string;
  /** What a likely mistake in a handler leads to. By default, a warning. */
  readonly guardrails?: GuardrailMode;
  /** Such as Fastify's `app.log`, pino or `console`. By default the runtime writes to stderr. */
  readonly logger?: { readonly info: LogMethod; readonly warn: LogMethod; readonly error: LogMethod };
}

const text = z.string().min(1);
const texts = z.array(text).optional();
const port = z.int().min(0).max(65_535);
const method = z.custom((value) => typeof value === "function", "expected a function");

const connection = z.strictObject({
  brokers: z.array(text).min(1),
  tls: z.strictObject({ ca: text, certificate: text, key: text }).partial().optional(),
  sasl: z
    .strictObject({ mechanism: z.enum(["plain", "scram-sha-256", "scram-sha-512"]), username: text, password: text })
    .optional(),
});

/** Strict, since a misspelt `kafka` or `adminTokens` would otherwise start something else than was meant. */
const schema = z.strictObject({
  services: z.array(z.unknown()),
  dataDir: text,
  guardrails: z.enum(guardrailModes).optional(),
  subscriptions: z.array(z.object({ topic: text, service: text, handler: text })).optional(),
  partitions: z.int().min(1).max(limits.partitionsMax).optional(),
  kafka: connection
    .extend({
      cluster: z.string().regex(/^[\w.-]{1,200}$/, "expected up to 200 letters, digits, '.', '_' and '-'"),
      port: port.optional(),
      advertiseHost: text.optional(),
      replicationFactor: z.int().min(1).optional(),
    })
    .optional(),
  kafkaClusters: z.record(text, connection).optional(),
  listen: z
    .strictObject({
      ingressPort: port,
      adminPort: port,
      adminHost: text.optional(),
      ingressTokens: z.array(z.string().min(limits.tokenCharactersMin)).optional(),
      adminTokens: z.array(z.string().min(limits.tokenCharactersMin)).optional(),
      allowOpenAdmin: z.boolean().optional(),
      allowedHosts: texts,
      ingressOrigins: texts,
      adminOrigins: texts,
      allowLinks: z.boolean().optional(),
      tls: z.looseObject({}).optional(),
    } satisfies Record<keyof NonNullable<RuntimeOptions["listen"]>, z.ZodType>)
    .optional(),
  host: text.optional(),
  logger: z.object({ info: method, warn: method, error: method }).optional(),
} satisfies Record<keyof RuntimeOptions, z.ZodType>);

export function checkOptions(options: RuntimeOptions): void {
  const [issue] = schema.safeParse(options).error?.issues ?? [];
  if (issue) throw new TypeError(`Bad ${["options", ...issue.path].join(".")} for startRuntime: ${issue.message}`);
}
