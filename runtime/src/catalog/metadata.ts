/** The few durable settings that every partition needs, such as subscriptions. Values are JSON. */
export interface Metadata {
  readonly entries: ReadonlyMap<string, unknown>;
  /** Resolves when the change is durable and shows in `entries`. A value of undefined deletes. */
  put(key: string, value: unknown): Promise<void>;
  /** Set by the one reader, and called after each change. */
  onChange: () => void;
}

/** Metadata that is saved whole at each change. */
export class DocumentMetadata implements Metadata {
  entries: ReadonlyMap<string, unknown>;
  onChange: () => void = () => {};
  readonly #save: (document: Record<string, unknown>) => Promise<void>;
  #saving: Promise<unknown> = Promise.resolve();

  constructor(document: unknown, save: (document: Record<string, unknown>) => Promise<void>) {
    this.entries = new Map(Object.entries(document ?? {}));
    this.#save = save;
  }

  put(key: string, value: unknown): Promise<void> {
    const saved = this.#saving.then(async () => {
      const entries = new Map(this.entries);
      if (value === undefined) entries.delete(key);
      else entries.set(key, value);
      await this.#save(Object.fromEntries(entries));
      this.entries = entries;
      this.onChange();
    });
    this.#saving = saved.catch(() => {});
    return saved;
  }
}
