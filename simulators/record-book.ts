import { ClassicLevel } from "classic-level";

/** A simulator's own durable records, by idempotency token. Every write is on disk when it resolves. */
export class RecordBook<Entry> {
  readonly #database: ClassicLevel<string, Entry>;
  #lastUpdate: Promise<unknown> = Promise.resolve();

  private constructor(database: ClassicLevel<string, Entry>) {
    this.#database = database;
  }

  static async open<Entry>(folder: string): Promise<RecordBook<Entry>> {
    const database = new ClassicLevel<string, Entry>(folder, { valueEncoding: "json" });
    await database.open();
    return new RecordBook(database);
  }

  /** Updates take turns, so that two requests cannot both be first. Returning the same entry writes nothing. */
  update(token: string, change: (entry: Entry | undefined) => Entry): Promise<{ entry: Entry; isChanged: boolean }> {
    const update = this.#lastUpdate.then(async () => {
      const existing = await this.#database.get(token);
      const entry = change(existing);
      if (entry !== existing) await this.#database.put(token, entry, { sync: true });
      return { entry, isChanged: entry !== existing };
    });
    this.#lastUpdate = update.catch(() => {});
    return update;
  }

  get(token: string): Promise<Entry | undefined> {
    return this.#database.get(token);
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
