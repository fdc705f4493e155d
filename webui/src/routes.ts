import { useSyncExternalStore } from "react";

export const links = {
  home: "#/",
  checkout: "#/checkout",
  orders: "#/orders",
  staff: "#/staff",
  restaurant: (id: string): string => `#/restaurants/${encodeURIComponent(id)}`,
  order: (id: string): string => `#/orders/${encodeURIComponent(id)}`,
};

function subscribe(onChange: () => void): () => void {
  addEventListener("hashchange", onChange);
  return () => removeEventListener("hashchange", onChange);
}

/** The link of the page being shown. */
export const useCurrentLink = (): string => useSyncExternalStore(subscribe, () => location.hash || links.home);
