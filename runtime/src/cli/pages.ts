import { type AdminFlags, getView, queryOf } from "./admin-client.ts";
import { withProgress } from "./progress.ts";
import type { Terminal } from "./terminal.ts";

const pageItems = 100;

interface Search<Page, Item> {
  readonly path: string;
  readonly parameters: Parameters<typeof queryOf>[0];
  readonly field: keyof Page & string;
  itemsOf(page: Page): readonly Item[];
}

/** Follows a route's cursor up to `limit` items. A page may be empty and still have a successor. */
export function readPages<Page extends { readonly next?: string }, Item>(
  terminal: Terminal,
  flags: AdminFlags & { readonly limit: number },
  { path, parameters, field, itemsOf }: Search<Page, Item>,
): Promise<{ items: Item[]; last: Page }> {
  async function read(): Promise<{ items: Item[]; last: Page }> {
    const items: Item[] = [];
    let cursor: string | undefined;
    for (;;) {
      const limit = Math.min(pageItems, flags.limit - items.length);
      const last = await getView<Page>(flags, path + queryOf({ ...parameters, limit, cursor }), field);
      items.push(...itemsOf(last));
      cursor = last.next;
      if (cursor === undefined || items.length >= flags.limit) return { items, last };
    }
  }
  return withProgress(terminal, "Searching", read());
}
