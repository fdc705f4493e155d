import { statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { isDocument } from "../config/table.ts";
import { bindServices } from "../sdk/bind.ts";
import type { TopicSubscription } from "../server/server.ts";

interface Loaded {
  readonly services: unknown[];
  readonly subscriptions: TopicSubscription[];
}

interface Exports {
  readonly default?: unknown;
  readonly subscriptions?: unknown;
  readonly __esModule?: unknown;
}

/** Gathers the definitions and subscriptions of the modules given to `perdure serve`. */
export async function loadModules(files: readonly string[]): Promise<Loaded> {
  const services = new Set<unknown>();
  const subscriptions: TopicSubscription[] = [];
  for (const file of new Set(files)) {
    const exports = await importFile(file);
    for (const definition of definitionsOf(file, exports)) services.add(definition);
    subscriptions.push(...subscriptionsOf(file, exports));
  }
  return { services: [...services], subscriptions };
}

async function importFile(file: string): Promise<Exports> {
  const path = resolve(file);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined) throw new Error(`cannot load ${file}: there is no file at ${path}`);
  if (stats.isDirectory()) throw new Error(`cannot load ${file}: it is a folder, so name the module's file in it`);
  try {
    const exports: Exports = await import(pathToFileURL(path).href);
    // A module that was compiled to CommonJS has all its exports under `default`.
    const inner = exports.default as Exports | null | undefined;
    return inner?.__esModule ? inner : exports;
  } catch (cause) {
    throw new Error(`cannot load ${file}: ${describeLoadFault(cause, file)}`, { cause });
  }
}

function describeLoadFault(fault: unknown, file: string): string {
  if (!(fault instanceof Error)) return String(fault);
  if ((fault as NodeJS.ErrnoException).code === "ERR_UNKNOWN_FILE_EXTENSION" && /\.[cm]?ts$/.test(file)) {
    return `Node.js ${process.versions.node} does not run TypeScript: compile it first, or use Node.js 22.18 or later`;
  }
  // The first place outside Node.js and the packages is the one that the user can change.
  const places = fault.stack?.match(/(?<=^|\(|at )(?:file:\/\/)?\/[^\n()]+?:\d+(?::\d+)?/gm) ?? [];
  const place = places.find((one) => !one.includes("/node_modules/") && !one.startsWith(import.meta.url));
  const text = `${fault.name}: ${fault.message}`;
  if (place !== undefined) return `${text} (${place})`;
  return fault instanceof SyntaxError ? `${text} (run \`node ${file}\` to see where)` : text;
}

function definitionsOf(file: string, exports: Exports): unknown[] {
  if (exports.default === undefined) {
    throw new Error(`${file} has no default export: export a service, an object, a workflow or an array of them`);
  }
  const definitions: unknown[] = Array.isArray(exports.default) ? exports.default : [exports.default];
  try {
    // Binding each module alone lets an error name its file.
    bindServices(definitions);
  } catch (cause) {
    throw new Error(`cannot serve the default export of ${file}: ${(cause as Error).message}`, { cause });
  }
  return definitions;
}

function subscriptionsOf(file: string, { subscriptions = [] }: Exports): TopicSubscription[] {
  if (Array.isArray(subscriptions) && subscriptions.every(isSubscription)) return subscriptions;
  const shape = "{ topic, service, handler, cluster?, options?: { name: value } }";
  throw new Error(`the export 'subscriptions' of ${file} must be an array of ${shape}, all strings`);
}

function isSubscription(value: unknown): value is TopicSubscription {
  const { topic, service, handler, cluster = "", options = {} } = Object(value) as Record<string, unknown>;
  if (!isDocument(options)) return false;
  return [topic, service, handler, cluster, ...Object.values(options)].every((field) => typeof field === "string");
}
