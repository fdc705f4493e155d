import type { FastifyRequest } from "fastify";

/** The release of Restate whose admin API this one follows. Its command line decides by this what it may ask for. */
const restateVersion = "1.7.12";

const versionPrefix = /^\/v([2-4])(?=\/)/;

/** Every route is also served under `/v2`, `/v3` and `/v4`. */
export function withoutVersion(url: string): string {
  return url.replace(versionPrefix, "");
}

export function apiVersionOf(request: FastifyRequest): number {
  return Number(versionPrefix.exec(request.originalUrl)?.[1] ?? 4);
}

export function versionView(ingressUrl: string | undefined): unknown {
  return {
    version: restateVersion,
    min_admin_api_version: 2,
    max_admin_api_version: 4,
    ingress_endpoint: ingressUrl && `${ingressUrl}/`,
    features: { protocol_v7: true, scoped_virtual_objects: true, vqueues: false },
  };
}
