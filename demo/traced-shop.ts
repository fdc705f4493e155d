import type { ExporterHost } from "../runtime/src/telemetry/exporter.ts";
import type { TracingOptions } from "../runtime/src/telemetry/settings.ts";
import { type Shop, type ShopOptions, startShop } from "../webui/server/shop.ts";

export interface ShopTracing extends ExporterHost {
  readonly tracing: TracingOptions | undefined;
}

/** Starts the shop, whose checkout is the root of an order's trace if traces are on. */
export async function startTracedShop(options: ShopOptions, { tracing: settings, logger }: ShopTracing): Promise<Shop> {
  if (settings === undefined) return startShop(options);
  const { Tracing } = await import("../runtime/src/telemetry/tracing.ts");
  const tracing = new Tracing(settings, { logger });
  const shop = await startShop({
    ...options,
    inSpan: (name, headers, work) => tracing.serve({ service: "shop", name, headers }, work),
  });
  return { ...shop, stop: () => shop.stop().finally(() => tracing.exporter.stop()) };
}
