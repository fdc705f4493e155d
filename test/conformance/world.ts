/** What lies outside the runtime: handlers leave their side effects here, and cases look at them. */
export class World {
  readonly #notes = new Map<string, unknown[]>();

  /** Gives the number of notes under the key, this one included. */
  note(key: string, value: unknown = Date.now()): number {
    this.#notes.set(key, [...this.notes(key), value]);
    return this.count(key);
  }

  notes(key: string): unknown[] {
    return this.#notes.get(key) ?? [];
  }

  count(key: string): number {
    return this.notes(key).length;
  }
}
