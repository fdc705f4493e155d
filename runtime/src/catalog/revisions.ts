/** What is deployed, as a pure function of the metadata, so that all nodes agree whatever order they read it in. */
import type { HandlerSettings } from "../protocol/handler.ts";
import type { ServiceManifest } from "../protocol/manifest.ts";
import {
  type Deployment,
  type DeploymentRecord,
  inProcessDeploymentId,
  type Overrides,
  type ServiceInfo,
} from "./deployment.ts";
import { type Entries, valuesUnder } from "./metadata.ts";
import { resolveService } from "./settings.ts";

export const deploymentPrefix = "deployment/";
export const overridesPrefix = "overrides/";

/** Overrides end with their revision. The code in process has no fixed revision, so its overrides last. */
export function overridesKey(deploymentId: string, service: string, revision: number): string {
  return `${overridesPrefix}${deploymentId}/${deploymentId === inProcessDeploymentId ? 0 : revision}/${service}`;
}

export function resolveDeployment(record: DeploymentRecord, entries: Entries, defaults: HandlerSettings): Deployment {
  const services = record.services.map(({ manifest, revision }): ServiceInfo => {
    const overrides = (entries.get(overridesKey(record.id, manifest.name, revision)) ?? {}) as Overrides;
    const resolved = resolveService(manifest, overrides, record.id, defaults);
    return { manifest, revision, deploymentId: record.id, overrides, ...resolved };
  });
  return { ...record, services };
}

/** Numbers each service one above all of its revisions in `others`. */
export function nextRevisions(
  manifests: readonly ServiceManifest[],
  others: readonly DeploymentRecord[],
): DeploymentRecord["services"] {
  const highest = new Map<string, number>();
  for (const { manifest, revision } of others.flatMap(({ services }) => services)) {
    highest.set(manifest.name, Math.max(revision, highest.get(manifest.name) ?? 0));
  }
  return manifests.map((manifest) => ({ manifest, revision: (highest.get(manifest.name) ?? 0) + 1 }));
}

/** The registered deployments, oldest first, and then the one in process, whose services outrank theirs. */
export function deploymentRecords(entries: Entries, inProcess: readonly ServiceManifest[]): DeploymentRecord[] {
  const records = valuesUnder<DeploymentRecord>(entries, deploymentPrefix).sort(
    (a, b) => a.createdAtMs - b.createdAtMs || (a.id < b.id ? -1 : 1),
  );
  if (inProcess.length === 0) return records;
  const services = nextRevisions(inProcess, records);
  return [...records, { id: inProcessDeploymentId, remote: undefined, createdAtMs: 0, metadata: {}, services }];
}

/** Each service's revisions, latest first. If two nodes gave out the same number, the later deployment wins. */
export function revisionsByService(deployments: readonly Deployment[]): Map<string, ServiceInfo[]> {
  const revisions = new Map<string, ServiceInfo[]>();
  for (const service of deployments.flatMap(({ services }) => services)) {
    revisions.set(service.manifest.name, [service, ...(revisions.get(service.manifest.name) ?? [])]);
  }
  for (const ofService of revisions.values()) ofService.sort((a, b) => b.revision - a.revision);
  return revisions;
}
