export interface Nearest {
  readonly name: string;
  /** Whether what was written is most likely a slip for this name. */
  readonly isClose: boolean;
}

/** Finds the valid name that `written` is most like. A name may have other spellings, which lead to it as well. */
export function nearest(written: string, candidates: Iterable<readonly [name: string, ...others: string[]]>): Nearest {
  const wanted = lettersOf(written);
  let best = { name: "", cost: Number.POSITIVE_INFINITY, isClose: false };
  for (const spellings of candidates) {
    for (const letters of spellings.map(lettersOf)) {
      const edits = editDistance(wanted, letters);
      // A name without its section, or cut short, is many edits away and still plain to see.
      const isPart = wanted.length >= 3 && letters.includes(wanted);
      const cost = (isPart ? edits / 4 : edits) / Math.max(wanted.length, letters.length);
      if (cost < best.cost) best = { name: spellings[0], cost, isClose: edits <= Math.min(2, letters.length / 4) };
    }
  }
  return best;
}

function lettersOf(name: string): string {
  return name.toLowerCase().replace(/[-_.\s]/g, "");
}

/** Two letters that changed places count as one edit. */
function editDistance(from: string, to: string): number {
  let before: number[] = [];
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 1; row <= from.length; row++) {
    const cells = [row];
    for (let column = 1; column <= to.length; column++) {
      const replaced = (above[column - 1] ?? 0) + (from[row - 1] === to[column - 1] ? 0 : 1);
      const isSwap = row > 1 && from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      const swapped = isSwap ? (before[column - 2] ?? 0) + 1 : replaced;
      cells.push(Math.min(replaced, swapped, (above[column] ?? 0) + 1, (cells[column - 1] ?? 0) + 1));
    }
    [before, above] = [above, cells];
  }
  return above[to.length] ?? 0;
}
