import { useSyncExternalStore } from "react";
import { z } from "zod/mini";

interface Stored<Value> {
  useValue(): Value;
  update(change: (value: Value) => Value): void;
}

/** A value in localStorage that all tabs share. Where storage is refused or full, it lasts as long as the page. */
export function stored<Value>(key: string, schema: z.ZodMiniType<Value>, initial: Value): Stored<Value> {
  const listeners = new Set<() => void>();
  let value = load();

  function load(): Value {
    try {
      return z.parse(schema, JSON.parse(localStorage.getItem(key) ?? ""));
    } catch {
      return initial;
    }
  }

  function publish(next: Value): void {
    value = next;
    for (const listener of listeners) listener();
  }

  function subscribe(listener: () => void): () => void {
    listeners.add(listener);
    return () => listeners.delete(listener);
  }

  addEventListener("storage", (event) => {
    if (event.key === key) publish(load());
  });

  return {
    useValue: () => useSyncExternalStore(subscribe, () => value),
    update(change) {
      publish(change(value));
      try {
        localStorage.setItem(key, JSON.stringify(value));
      } catch (error) {
        console.warn(`${key} will not survive a reload`, error);
      }
    },
  };
}
