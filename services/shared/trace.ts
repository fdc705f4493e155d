/** W3C trace headers, which keep an order in one trace on its way through restaurants and drivers' apps. */
export type TraceHeaders = Record<string, string>;

type Headers = Iterable<readonly [name: string, value: unknown]>;

/** Undefined if there is no trace to continue. */
export function traceIn(headers: Headers): TraceHeaders | undefined {
  const found = [...headers].filter(([name, value]) => /^trace(parent|state)$/.test(name) && typeof value === "string");
  return found.length > 0 ? (Object.fromEntries(found) as TraceHeaders) : undefined;
}
