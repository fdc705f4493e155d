import { TerminalError } from "../../sdk/index.ts";
import { whole } from "./checks.ts";

/**
 * Maps items with at most `concurrency` in flight, and keeps their order. After a terminal error no further item starts,
 * and the error is thrown once those in flight have ended, so that a rollback overtakes none of them.
 *
 * @example
 * const pages = await fanOut(urls, { concurrency: 5 }, (url) => ctx.run("download", () => download(url)));
 */
export async function fanOut<Item, Result>(
  items: Iterable<Item>,
  { concurrency }: { readonly concurrency: number },
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const all = [...items];
  const remaining = all.entries();
  const results = new Array<Result>(all.length);
  let failure: TerminalError | undefined;

  // Replay delivers completions in their recorded order, so each lane takes the same items again.
  async function lane(): Promise<void> {
    for (const [index, item] of remaining) {
      if (failure) return;
      try {
        results[index] = await work(item, index);
      } catch (error) {
        if (!(error instanceof TerminalError)) throw error;
        failure ??= error;
      }
    }
  }

  await Promise.all(Array.from({ length: Math.min(whole("concurrency", concurrency), all.length) }, lane));
  if (failure) throw failure;
  return results;
}
