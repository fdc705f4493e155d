/** Who is in the cluster, and who should own what. It is advice: safety rests on the log's fencing alone. */

export interface Member {
  /** New at each start of a node. */
  readonly id: string;
  /** The `host:port` at which other nodes reach it. */
  readonly address: string;
}

export interface Assignment {
  readonly members: readonly Member[];
  /** The id of the member that should own each partition. */
  readonly owners: readonly string[];
}

export interface Membership {
  /**
   * Joins, and stays joined through any failure until `leave`. Resolves after the first assignment. Every member is
   * told the whole of each assignment; one that learns that it was expelled is told undefined until it is back.
   */
  join(self: Member, onAssignment: (assignment: Assignment | undefined) => void): Promise<void>;
  /** Asks the coordinator, now, whether the last assignment still stands. A node that was frozen learns it here. */
  isCurrent(): Promise<boolean>;
  leave(): Promise<void>;
}

/** Spreads the partitions evenly, and moves as few as it can. `held` gives what each member was assigned before. */
export function assign(
  members: readonly Member[],
  held: ReadonlyMap<string, readonly number[]>,
  partitionCount: number,
): Assignment {
  const heldBy = (id: string): readonly number[] => held.get(id) ?? [];
  // Those that hold the most keep the odd partitions.
  const ids = members.map(({ id }) => id).sort((a, b) => heldBy(b).length - heldBy(a).length || (a < b ? -1 : 1));
  const owners = new Array<string | undefined>(partitionCount).fill(undefined);
  const vacancies = ids.flatMap((id, index) => {
    const share = Math.floor(partitionCount / ids.length) + (index < partitionCount % ids.length ? 1 : 0);
    const kept = heldBy(id)
      .filter((partition) => partition < partitionCount && !owners[partition])
      .slice(0, share);
    for (const partition of kept) owners[partition] = id;
    return new Array<string>(share - kept.length).fill(id);
  });
  return { members, owners: owners.map((owner) => owner ?? (vacancies.pop() as string)) };
}
