import { useQueryClient } from "@tanstack/react-query";
import { useEffect, useState, useSyncExternalStore } from "react";
import { request } from "./request.ts";
import type { StateValue, WatchEvents } from "./views.ts";

const reconnectMs = 1000;

/** An object's state as it changes. Undefined while there is no connection, or no address. */
export function useWatch(address: string | undefined): readonly StateValue[] | undefined {
  const client = useQueryClient();
  const [state, setState] = useState<readonly StateValue[]>();
  // A browser allows six connections to a host, so tabs in the background give theirs back.
  const isHidden = useSyncExternalStore(onVisibilityChange, () => document.hidden);
  useEffect(() => {
    if (address === undefined || isHidden) return;
    const controller = new AbortController();
    const { signal } = controller;
    async function follow(watched: string): Promise<void> {
      const values = new Map<string, StateValue>();
      for await (const { name, data } of eventsOf(await request(watched, { signal }))) {
        if (name === "state") {
          values.clear();
          for (const value of (JSON.parse(data) as WatchEvents["state"]).state) values.set(value.name, value);
        } else if (name === "change") {
          const change: WatchEvents["change"] = JSON.parse(data);
          if (change.base64 === null) values.delete(change.name);
          else values.set(change.name, { name: change.name, base64: change.base64 });
          const predicate = ({ queryKey }: { queryKey: readonly unknown[] }): boolean =>
            String(queryKey[0]).startsWith("/perdure/history/");
          client.invalidateQueries({ predicate }, { cancelRefetch: false });
        } else continue;
        if (!signal.aborted) setState([...values.values()]);
      }
    }
    (async () => {
      while (!signal.aborted) {
        // Until the next connection the page polls, and that reports the fault.
        await follow(address).catch(() => {});
        if (!signal.aborted) setState(undefined);
        await new Promise((resolve) => setTimeout(resolve, reconnectMs));
      }
    })();
    return () => {
      controller.abort();
      setState(undefined);
    };
  }, [address, isHidden, client]);
  return state;
}

function onVisibilityChange(listener: () => void): () => void {
  document.addEventListener("visibilitychange", listener);
  return () => document.removeEventListener("visibilitychange", listener);
}

/** The browser's EventSource cannot send a token. */
async function* eventsOf({ body }: Response): AsyncGenerator<{ name: string; data: string }> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let read = await reader?.read(); read && !read.done; read = await reader?.read()) {
    const blocks = (rest + read.value).split("\n\n");
    rest = blocks.pop() ?? "";
    for (const lines of blocks.map((block) => block.split("\n"))) {
      const field = (start: string): string => lines.find((line) => line.startsWith(start))?.slice(start.length) ?? "";
      yield { name: field("event:").trim(), data: field("data:") };
    }
  }
}
