/** First in, first out, in constant time however long it gets. Items that were taken are let go. */
export class Queue<T> {
  readonly #items: (T | undefined)[] = [];
  #head = 0;

  get size(): number {
    return this.#items.length - this.#head;
  }

  push(item: T): void {
    this.#items.push(item);
  }

  peek(offset = 0): T | undefined {
    return this.#items[this.#head + offset];
  }

  take(): T | undefined {
    if (this.size === 0) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    if (this.size === 0) this.#items.length = this.#head = 0;
    return item;
  }
}
