import type { ServiceManifest } from "../protocol/manifest.ts";

export type ProtocolMode = "BIDI_STREAM" | "REQUEST_RESPONSE";

/** Where a deployment listens. `uri` may have a path, and `headers` go with every request. */
export interface DeploymentAddress {
  readonly uri: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly useHttp11: boolean;
}

/** All that it takes to run attempts on a deployment. */
export interface EndpointAddress extends DeploymentAddress {
  readonly protocolMode: ProtocolMode;
  readonly protocolVersion: number;
}

/** What a deployment says of itself. */
export interface Discovered {
  readonly services: ServiceManifest[];
  readonly protocolMode: ProtocolMode;
  readonly minProtocolVersion: number;
  readonly maxProtocolVersion: number;
  /** The newest version that both sides speak. */
  readonly protocolVersion: number;
  readonly httpVersion: "HTTP/1.1" | "HTTP/2.0";
  /** The `x-restate-server` header, such as `restate-sdk-typescript/1.17.0`. */
  readonly sdkVersion: string | undefined;
}
