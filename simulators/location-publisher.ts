import type { Location } from "../services/shared/geo.ts";

export interface LocationPublisher {
  /** Resolves once the topic has the record. */
  publish(driverId: string, location: Location, signal: AbortSignal): Promise<void>;
  stop(): Promise<void>;
}

/** Publishes to the runtime's own topics, which need no broker. */
export function ingressPublisher(ingressUrl: string, topic: string): LocationPublisher {
  return {
    async publish(driverId, location, signal) {
      const response = await fetch(
        `${ingressUrl}/restate/topics/${encodeURIComponent(topic)}/${encodeURIComponent(driverId)}`,
        { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(location), signal },
      );
      const text = await response.text();
      if (!response.ok) throw new Error(`Publishing a location was answered with ${response.status}: ${text}`);
    },
    stop: async () => {},
  };
}
