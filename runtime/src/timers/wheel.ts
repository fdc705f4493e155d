interface Timer<T> {
  readonly key: string;
  readonly dueMs: number;
  readonly sequence: number;
  readonly value: T;
  /** The set that holds this timer. */
  home: Set<Timer<T>>;
}

const slotCount = 32;

/**
 * A hierarchical timing wheel with no clock of its own.
 *
 * Read times as numbers in base 32. A timer sits at the level of the highest digit in which it differs from the
 * cursor, in the slot of its own digit there. So the first filled slot of the lowest level holds the earliest timers,
 * and the cursor leaps from one filled slot to the next, however much time lies between.
 */
export class TimerWheel<T> {
  readonly #timers = new Map<string, Timer<T>>();
  /** By level and digit. Bit `digit` of a level's `filled` is clear only if that slot is empty. */
  readonly #levels: { filled: number; readonly slots: (Set<Timer<T>> | undefined)[] }[] = [];
  /** The timers at or before the cursor. */
  readonly #reached = new Set<Timer<T>>();
  /** The same, latest first, among some that have since been removed. */
  #queue: Timer<T>[] = [];
  #isQueueSorted = true;
  #cursorMs: number;
  #sequence = 0;

  constructor(nowMs: number) {
    this.#cursorMs = Math.max(0, Math.floor(nowMs));
  }

  get size(): number {
    return this.#timers.size;
  }

  /** A key that is present is left alone. A fraction of a millisecond is rounded up. */
  add(key: string, dueMs: number, value: T): void {
    if (Number.isNaN(dueMs)) throw new RangeError(`The timer ${key} is due at NaN`);
    if (this.#timers.has(key)) return;
    const wholeMs = Math.min(Math.ceil(dueMs), Number.MAX_SAFE_INTEGER);
    const timer = { key, dueMs: wholeMs, sequence: this.#sequence++, value, home: this.#reached };
    this.#timers.set(key, timer);
    this.#place(timer);
  }

  remove(key: string): void {
    const timer = this.#timers.get(key);
    if (!timer) return;
    this.#timers.delete(key);
    timer.home.delete(timer);
    if (this.#queue.length > 2 * this.#reached.size) {
      this.#queue = this.#queue.filter((queued) => this.#reached.has(queued));
    }
  }

  /** When to call `takeDue` next: never later than the earliest timer, and perhaps earlier. */
  nextDueMs(): number | undefined {
    return this.#firstReached()?.dueMs ?? this.#firstSlot()?.startMs;
  }

  /** Removes and returns up to `countMax` timers that are due, by due time and then in the order of adding. */
  takeDue(nowMs: number, countMax: number): T[] {
    const values: T[] = [];
    while (values.length < countMax) {
      const timer = this.#firstReached();
      if (timer) {
        // The cursor is ahead of a clock that has jumped back.
        if (timer.dueMs > nowMs) break;
        this.#queue.pop();
        this.remove(timer.key);
        values.push(timer.value);
        continue;
      }
      const slot = this.#firstSlot();
      if (!slot || slot.startMs > nowMs) break;
      this.#cursorMs = slot.startMs;
      for (const waiting of slot.timers) this.#place(waiting);
      slot.timers.clear();
    }
    return values;
  }

  #place(timer: Timer<T>): void {
    if (timer.dueMs > this.#cursorMs) {
      timer.home = this.#slotFor(timer.dueMs);
    } else {
      timer.home = this.#reached;
      this.#queue.push(timer);
      this.#isQueueSorted = false;
    }
    timer.home.add(timer);
  }

  /** Times pass 32 bits, so digits are taken by division. */
  #slotFor(dueMs: number): Set<Timer<T>> {
    for (let index = 0, due = dueMs, cursor = this.#cursorMs; ; index++) {
      const level = this.#levels[index] ?? { filled: 0, slots: [] };
      this.#levels[index] = level;
      const digit = due % slotCount;
      due = Math.floor(due / slotCount);
      cursor = Math.floor(cursor / slotCount);
      if (due === cursor) {
        level.filled |= 1 << digit;
        level.slots[digit] ??= new Set();
        return level.slots[digit];
      }
    }
  }

  #firstSlot(): { startMs: number; timers: Set<Timer<T>> } | undefined {
    let slotMs = 1;
    for (const level of this.#levels) {
      const levelMs = slotMs * slotCount;
      while (level.filled !== 0) {
        const digit = 31 - Math.clz32(level.filled & -level.filled);
        const timers = level.slots[digit];
        if (timers?.size) return { startMs: this.#cursorMs - (this.#cursorMs % levelMs) + digit * slotMs, timers };
        level.filled &= ~(1 << digit);
      }
      slotMs = levelMs;
    }
    return undefined;
  }

  #firstReached(): Timer<T> | undefined {
    if (!this.#isQueueSorted) {
      this.#queue.sort((a, b) => b.dueMs - a.dueMs || b.sequence - a.sequence);
      this.#isQueueSorted = true;
    }
    for (let timer = this.#queue.at(-1); timer; timer = this.#queue.at(-1)) {
      if (this.#reached.has(timer)) return timer;
      this.#queue.pop();
    }
    return undefined;
  }
}
