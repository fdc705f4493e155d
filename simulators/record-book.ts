import { ClassicLevel } from "classic-level";

/** A simulator's own durable records, by idempotency token. Every write is on disk when it resolves. */
export class RecordBook<Entry> {
  readonly #database: ClassicLevel<string, Entry>;
  #lastAddition: Promise<unknown> = Promise.resolve();

  private constructor(database: ClassicLevel<string, Entry>) {
    this.#database = database;
  }

  static async open<Entry>(folder: string): Promise<RecordBook<Entry>> {
    const database = new ClassicLevel<string, Entry>(folder, { valueEncoding: "json" });
    await database.open();
    return new RecordBook(database);
  }

  /** The first entry for a token stands. Additions take turns, so that two requests cannot both be first. */
  addOnce(token: string, entry: Entry): Promise<{ entry: Entry; isNew: boolean }> {
    const addition = this.#lastAddition.then(async () => {
      const existing = await this.#database.get(token);
      if (existing === undefined) await this.put(token, entry);
      return { entry: existing ?? entry, isNew: existing === undefined };
    });
    this.#lastAddition = addition.catch(() => {});
    return addition;
  }

  put(token: string, entry: Entry): Promise<void> {
    return this.#database.put(token, entry, { sync: true });
  }

  async filter(matches: (entry: Entry) => boolean): Promise<Entry[]> {
    const entries: Entry[] = [];
    for await (const entry of this.#database.values()) if (matches(entry)) entries.push(entry);
    return entries;
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}
