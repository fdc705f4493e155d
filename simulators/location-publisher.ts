import { bearer } from "../services/shared/bearer.ts";
import type { TraceHeaders } from "../services/shared/trace.ts";

export interface LocationPublisher {
  /** Resolves once the topic has the record, which may be malformed on purpose. */
  publish(driverId: string, update: unknown, signal: AbortSignal, trace?: TraceHeaders): Promise<void>;
  stop(): Promise<void>;
}

/** Publishes to the runtime's own topics, which need no broker. */
export function ingressPublisher(ingressUrl: string, topic: string, token?: string): LocationPublisher {
  const headers = { "content-type": "application/json", ...bearer(token) };
  return {
    async publish(driverId, update, signal, trace) {
      const response = await fetch(
        `${ingressUrl}/restate/topics/${encodeURIComponent(topic)}/${encodeURIComponent(driverId)}`,
        { method: "POST", headers: { ...trace, ...headers }, body: JSON.stringify(update), signal },
      );
      const text = await response.text();
      if (!response.ok) throw new Error(`Publishing a location was answered with ${response.status}: ${text}`);
    },
    stop: async () => {},
  };
}
