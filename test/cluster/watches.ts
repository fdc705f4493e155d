import { expect, onTestFinished } from "vitest";
import { type NodeProcess, until } from "./nodes.ts";

/** Watches ledgers from their start through `node`. Gives the function that checks that each entry was shown once, in order. */
export async function watchLedgers(node: NodeProcess, keys: readonly string[]) {
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  const texts = keys.map(() => "");
  for (const [index, key] of keys.entries()) {
    const url = `${node.adminUrl}/perdure/watch/ledger?key=${key}&after=0`;
    const { body } = await fetch(url, { signal: controller.signal });
    const write = (text) => {
      texts[index] += text;
    };
    body
      .pipeThrough(new TextDecoderStream())
      .pipeTo(new WritableStream({ write }))
      .catch(() => {});
  }
  return async () => {
    for (const [index, key] of keys.entries()) {
      const ids = await node.call(`ledger/${key}/read`);
      const shown = () => Array.from(texts[index].matchAll(/^data: (.*)\n/gm), ([, data]) => JSON.parse(data));
      await until("the watch has caught up", () => shown().length >= ids.length);
      expect(shown().map(({ base64 }) => JSON.parse(atob(base64)))).toEqual(ids.map((_, end) => ids.slice(0, end + 1)));
      const { changes } = await node.admin("GET", `perdure/history/ledger?key=${key}&limit=1000`);
      expect(changes.reverse()).toEqual(shown());
    }
  };
}
