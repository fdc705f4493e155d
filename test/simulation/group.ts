import { type Assignment, assign, type Member, type Membership } from "../../runtime/src/cluster/membership.ts";
import type { Plan } from "./plan.ts";
import type { Process } from "./process.ts";
import type { World } from "./world.ts";

interface Seat {
  readonly member: Member;
  readonly process: Process;
  readonly tell: (assignment: Assignment | undefined) => void;
  held: readonly number[];
  /** The generation of the last news that reached it. */
  heard: number;
  hasLeft: boolean;
}

/** The group's coordinator. Its news reaches each member at another time, so for a while they disagree. */
export class Group {
  readonly #world: World;
  readonly #plan: Plan;
  readonly #seats = new Map<Process, Seat>();
  #generation = 0;

  constructor(world: World, plan: Plan) {
    this.#world = world;
    this.#plan = plan;
  }

  connect(process: Process): Membership {
    let seat: Seat | undefined;
    process.exitListeners.add(() => this.onSilent(process));
    return {
      join: (member, onAssignment) =>
        new Promise((resolve) => {
          const tell = (assignment: Assignment | undefined): void => {
            this.#world.trace?.(`${process.name} hears of the owners ${assignment?.owners}`);
            onAssignment(assignment);
            if (assignment) resolve();
          };
          seat = { member, process, tell, held: [], heard: 0, hasLeft: false };
          this.#admit(seat);
        }),
      isCurrent: async () => {
        const isCurrent = this.#seats.has(process) && !process.isCutOff;
        await process.sleep(this.#world.latencyMs());
        return isCurrent;
      },
      leave: async () => {
        if (seat) seat.hasLeft = true;
        await process.sleep(this.#world.latencyMs());
        if (!process.isCutOff && this.#seats.delete(process)) this.#rebalance();
      },
    };
  }

  /** Expels the process if it is still silent when its session ends. It learns of that once it can. */
  onSilent(process: Process): void {
    this.#world.after(this.#plan.sessionMs, () => {
      const seat = this.#seats.get(process);
      if (!seat || (process.isAlive && !process.isFrozen && !process.isCutOff)) return;
      this.#seats.delete(process);
      this.#rebalance();
      this.#send(seat, undefined);
    });
  }

  #admit(seat: Seat): void {
    this.#whenInTouch(seat, () => {
      this.#seats.set(seat.process, seat);
      this.#rebalance();
    });
  }

  #rebalance(): void {
    this.#generation++;
    const seats = [...this.#seats.values()];
    const members = seats.map(({ member }) => member);
    const held = new Map(seats.map((seat) => [seat.member.id, seat.held]));
    const assignment = assign(members, held, this.#plan.partitionCount);
    for (const seat of seats) {
      seat.held = assignment.owners.flatMap((owner, partition) => (owner === seat.member.id ? [partition] : []));
      this.#send(seat, assignment);
    }
  }

  #send(seat: Seat, assignment: Assignment | undefined): void {
    const generation = this.#generation;
    const { random } = this.#world;
    // A node that wakes goes on as an owner until its next heartbeat.
    const heartbeatMs = assignment ? 0 : random.between(0, 400);
    this.#whenInTouch(seat, () =>
      seat.process.after(heartbeatMs, () => {
        if (generation <= seat.heard || seat.hasLeft) return;
        seat.heard = generation;
        seat.tell(assignment);
        if (!assignment) this.#admit(seat);
      }),
    );
  }

  #whenInTouch(seat: Seat, work: () => void): void {
    const world = this.#world;
    const delayMs = seat.process.isCutOff || world.strikes(0.1) ? world.random.between(30, 200) : world.latencyMs();
    seat.process.after(delayMs, () => {
      if (seat.hasLeft) return;
      if (seat.process.isCutOff) this.#whenInTouch(seat, work);
      else work();
    });
  }
}
