import { limits } from "../../../limits.ts";
import type { ObjectContext } from "../../../sdk/index.ts";
import type { EventDefinition } from "../definition.ts";
import type { ReceivedEvent } from "../ports.ts";
import type { CloudEvent } from "./cloud-event.ts";
import { type Bindings, combine } from "./matching.ts";

/** Gives the set that the event completes, or else holds it in the object's state until its partners come. */
export async function gather(
  ctx: ObjectContext,
  definitions: readonly EventDefinition[],
  event: CloudEvent,
  bindings: Bindings,
): Promise<{ complete?: ReceivedEvent[]; heldCount: number }> {
  const before = (await ctx.get<CloudEvent[]>("held")) ?? [];
  const complete = combine(definitions, before, event, bindings);
  const held = complete ? before.filter((one) => !complete.some((used) => used.event === one)) : [...before, event];
  while (held.length > limits.eventsHeldMax || Buffer.byteLength(JSON.stringify(held)) > limits.eventsHeldBytesMax) {
    ctx.console.warn(`Too many events wait for their partners, so the event '${held.shift()?.id}' is dropped`);
  }
  ctx.set("held", held);
  return { complete, heldCount: held.length };
}
