/** All the chance of one run. The generator is a 32-bit counter passed through MurmurHash3's final mix. */
export class Random {
  #state: number;
  readonly #salt: number;

  constructor(seed: number) {
    this.#state = mix(seed);
    // Without it, every seed would be the same cycle entered at another point.
    this.#salt = mix(seed ^ 0x5bd1e995);
  }

  /** A whole number from `least` to `most`, both included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.#fraction() * (most - least + 1));
  }

  chance(probability: number): boolean {
    return probability > 0 && this.#fraction() < probability;
  }

  pick<const Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length - 1)] as Item;
  }

  readonly fill = (bytes: Uint8Array): void => {
    for (let index = 0; index < bytes.length; index++) bytes[index] = this.#next();
  };

  #fraction(): number {
    return (this.#next() >>> 0) / 2 ** 32;
  }

  #next(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    return mix(mix(this.#state) ^ this.#salt);
  }
}

export function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
