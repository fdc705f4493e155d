import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { changeSession, currentSession, useSession } from "./session.ts";

export class ApiError extends Error {
  /** Set if a handler was called, and failed. */
  readonly invocationId: string | null;

  constructor(message: string, invocationId: string | null) {
    super(message);
    this.invocationId = invocationId;
  }
}

interface Options {
  readonly method?: string;
  readonly body?: string | Uint8Array<ArrayBuffer>;
  readonly headers?: Record<string, string>;
  readonly signal?: AbortSignal;
}

export type Parameters = Readonly<Record<string, string | number | null | undefined>>;

/** A template tag that encodes each value as one segment of a path. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

export function withQuery(address: string, parameters: Parameters): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== null);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return query ? `${address}?${query}` : address;
}

/** Resolves only with a successful response. */
export async function request(address: string, { method, body, headers, signal }: Options = {}): Promise<Response> {
  const { token } = currentSession();
  const all = new Headers({ accept: "application/json", ...headers });
  if (token !== null) all.set("authorization", `Bearer ${token}`);
  if (body !== undefined && !all.has("content-type")) all.set("content-type", "application/json");
  const response = await fetch(address, { method, headers: all, body, signal }).catch((error: unknown) => {
    if (signal?.aborted) throw error;
    changeSession({ isReachable: false });
    throw new Error(`No server answers at ${location.host}.`);
  });
  changeSession({ isReachable: true });
  if (response.ok) return response;
  if (response.status === 401 && response.headers.has("www-authenticate") && token === currentSession().token) {
    changeSession({ isRefused: true });
  }
  const { message } = await response.json().catch(() => ({}));
  throw new ApiError(
    typeof message === "string" ? message : `The answer was ${response.status}.`,
    response.headers.get("x-restate-id"),
  );
}

async function requestJson<Answer>(address: string, options?: Options): Promise<Answer> {
  return (await request(address, options)).json();
}

const refreshMs = 2000;

/** Reads an address, and again every few seconds while the tab is visible and updates are on. */
export function useLive<Answer>(
  address: string,
  read: (address: string, options: Options) => Promise<Answer> = requestJson,
): UseQueryResult<Answer> {
  const { isLive } = useSession();
  return useQuery({
    queryKey: [address],
    queryFn: ({ signal }) => read(address, { signal }),
    refetchInterval: isLive && refreshMs,
    refetchOnWindowFocus: isLive,
  });
}
