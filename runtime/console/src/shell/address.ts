import { navigate, usePathname, useSearch } from "wouter/use-browser-location";
import { type Parameters, path, withQuery } from "../api/request.ts";

export interface ObjectAddress {
  readonly service: string;
  readonly key: string;
  readonly scope?: string;
}

/** Users' names go in the query: in a path, a browser would resolve a key such as `..`, however it is encoded. */
export const linkTo = {
  service: (name: string): string => withQuery("/services/service", { name }),
  invocation: (id: string): string => path`/invocations/${id}`,
  invocations: (filters: Parameters): string => withQuery("/invocations", filters),
  keys: (service: string): string => withQuery("/state", { service }),
  object: ({ service, key, scope }: ObjectAddress, at?: string): string =>
    withQuery("/state/object", { service, key, scope: scope || undefined, at }),
  subscription: (id: string): string => withQuery("/subscriptions/subscription", { id }),
};

/** The page's query, and a function that changes some of it. The router's own hook would decode values twice. */
export function useQueryString(): [URLSearchParams, (changes: Parameters) => void] {
  const pathname = usePathname();
  const query = new URLSearchParams(useSearch());
  return [query, (changes) => navigate(withQuery(pathname, { ...Object.fromEntries(query), ...changes }))];
}
