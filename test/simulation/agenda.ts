export interface Appointment {
  readonly atMs: number;
  readonly sequence: number;
  /** Undefined once it is cancelled. */
  run: (() => void) | undefined;
}

/** What is to happen, by time and then in the order of adding. It is a binary heap. */
export class Agenda {
  readonly #heap: Appointment[] = [];
  #sequence = 0;

  add(atMs: number, run: () => void): Appointment {
    const heap = this.#heap;
    const added = { atMs, sequence: this.#sequence++, run };
    let index = heap.length;
    for (; index > 0 && isBefore(added, heap[(index - 1) >> 1]); index = (index - 1) >> 1) {
      heap[index] = heap[(index - 1) >> 1] as Appointment;
    }
    heap[index] = added;
    return added;
  }

  take(): Appointment | undefined {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (last === undefined || last === first) return first;
    let index = 0;
    for (;;) {
      const left = 2 * index + 1;
      const child = isBefore(heap[left + 1], heap[left]) ? left + 1 : left;
      if (!isBefore(heap[child], last)) break;
      heap[index] = heap[child] as Appointment;
      index = child;
    }
    heap[index] = last;
    return first;
  }
}

function isBefore(one: Appointment | undefined, other: Appointment | undefined): boolean {
  return one !== undefined && other !== undefined && (one.atMs - other.atMs || one.sequence - other.sequence) < 0;
}
