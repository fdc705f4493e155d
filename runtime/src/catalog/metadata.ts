export type Entries = ReadonlyMap<string, unknown>;

export function valuesUnder<Value>(entries: Entries, prefix: string): Value[] {
  return [...entries].filter(([key]) => key.startsWith(prefix)).map(([, value]) => value as Value);
}

/** The few durable settings that every partition needs, such as deployments. Values are JSON, and the last put wins. */
export interface Metadata {
  readonly entries: Entries;
  /** Resolves when the change is durable and shows in `entries`. A value of undefined deletes. */
  put(key: string, value: unknown): Promise<void>;
  /** Set by the one reader, and called after each change. */
  onChange: () => void;
}

/** Metadata that is saved whole at each change. */
export class DocumentMetadata implements Metadata {
  entries: Entries;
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
