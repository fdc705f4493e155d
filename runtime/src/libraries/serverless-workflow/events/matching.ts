import { createHash } from "node:crypto";
import type { EventDefinition } from "../definition.ts";
import type { ReceivedEvent } from "../ports.ts";
import type { CloudEvent } from "./cloud-event.ts";

/** Attributes, in lower case, with the values that the events of one instance agree on. */
export type Bindings = ReadonlyMap<string, string>;

export type Filter = Pick<EventDefinition, "type" | "source" | "correlation">;

/** Keys are digests, since attributes may be longer than a key, or be no valid Unicode. */
export function digest(...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 32);
}

/** The same for an event and its repeats. */
export function identityOf(event: CloudEvent): string {
  return digest(withoutSlash(event.source), event.id);
}

function withoutSlash(source: string): string {
  return source.endsWith("/") ? source.slice(0, -1) : source;
}

/** As text, since binary mode cannot tell 7 from "7". */
export function attributeOf(event: CloudEvent, name: string): string | undefined {
  const lowerCase = name.toLowerCase();
  const value = Object.hasOwn(event, lowerCase) ? event[lowerCase] : undefined;
  return value === undefined || typeof value === "object" ? undefined : String(value);
}

export function matches({ type, source, correlation }: Filter, event: CloudEvent): boolean {
  if (type !== event.type) return false;
  if (source !== undefined && withoutSlash(source) !== withoutSlash(event.source)) return false;
  return correlation.every(({ attribute, value }) => {
    const found = attributeOf(event, attribute);
    return found !== undefined && (value === undefined || fits(value, found));
  });
}

/** A pattern must fit all of the value, or "room-1" would take "room-12". One with an anchor says what it wants. */
function fits(expected: string, found: string): boolean {
  if (expected === found) return true;
  try {
    const { source } = new RegExp(expected);
    return new RegExp(/^\^|(?<!\\)\$$/.test(source) ? source : `^(?:${source})$`).test(found);
  } catch {
    // It is no regular expression, so it was a literal.
    return false;
  }
}

/** The attributes on which the events of an instance must agree. */
export function sharedAttributes({ correlation }: Filter): string[] {
  return correlation.filter(({ value }) => value === undefined).map(({ attribute }) => attribute.toLowerCase());
}

/** Adds the values of a matching event. Gives undefined if it disagrees with those that are bound. */
export function bind(bindings: Bindings, filter: Filter, event: CloudEvent): Bindings | undefined {
  const next = new Map(bindings);
  for (const attribute of sharedAttributes(filter)) {
    const value = attributeOf(event, attribute);
    if (value === undefined || (next.get(attribute) ?? value) !== value) return undefined;
    next.set(attribute, value);
  }
  return next;
}

/** One event for each definition, `newest` among them, that agree with each other. Older ones are taken first. */
export function combine(
  definitions: readonly EventDefinition[],
  held: readonly CloudEvent[],
  newest: CloudEvent,
  bindings: Bindings,
): ReceivedEvent[] | undefined {
  const candidates = definitions.map((definition) => held.filter((event) => matches(definition, event)));

  function fill(
    choices: readonly CloudEvent[][],
    chosen: ReceivedEvent[],
    bound: Bindings,
  ): ReceivedEvent[] | undefined {
    const definition = definitions[chosen.length];
    if (definition === undefined) return chosen;
    for (const event of choices[chosen.length] ?? []) {
      const next = chosen.some((taken) => taken.event === event) ? undefined : bind(bound, definition, event);
      const complete = next && fill(choices, [...chosen, { name: definition.name, event }], next);
      if (complete) return complete;
    }
    return undefined;
  }

  for (const [index, definition] of definitions.entries()) {
    const bound = matches(definition, newest) && bind(bindings, definition, newest);
    const choices = candidates.map((events, at) => (at === index ? [newest] : events));
    const complete = bound && choices.every((events) => events.length > 0) && fill(choices, [], bound);
    if (complete) return complete;
  }
  return undefined;
}
