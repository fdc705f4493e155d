import { Packr } from "msgpackr";
import type { Network, PeerHandler, PeerMessage } from "../../runtime/src/cluster/network.ts";
import { NotOwner, Unavailable, type Wait } from "../../runtime/src/partition/asks.ts";
import type { Plan } from "./plan.ts";
import type { Process } from "./process.ts";
import type { World } from "./world.ts";

interface Listener {
  readonly process: Process;
  readonly handler: PeerHandler;
  /** Each breaks a connection on which a message to this listener awaits its answer. */
  readonly breakers: Set<() => void>;
}

const packr = new Packr({ useRecords: true, copyBuffers: true });

/** Nodes share no memory. */
const copy = <Value>(value: Value): Value => packr.unpack(packr.pack(value));

/** The wires between nodes. They delay, reorder, repeat and drop; a drop shows as a broken connection. */
export class Wires {
  readonly #world: World;
  readonly #plan: Plan;
  readonly #listeners = new Map<string, Listener>();

  constructor(world: World, plan: Plan) {
    this.#world = world;
    this.#plan = plan;
  }

  connect(process: Process): Network {
    const pending = new Map<() => void, string>();
    const close = (): void => {
      const listener = this.#listeners.get(process.name);
      this.#listeners.delete(process.name);
      for (const breakOff of [...(listener?.breakers ?? []), ...pending.keys()]) breakOff();
    };
    process.exitListeners.add(close);
    return {
      listen: async (handler) => {
        this.#listeners.set(process.name, { process, handler, breakers: new Set() });
        return process.name;
      },
      send: (to, message, wait = {}) => this.#send(process, to.address, message, wait, pending),
      keepOnly(members) {
        for (const [breakOff, to] of pending) if (!members.some(({ address }) => address === to)) breakOff();
      },
      close: async () => close(),
    };
  }

  #send(
    from: Process,
    to: string,
    message: PeerMessage,
    wait: Wait,
    pending: Map<() => void, string>,
  ): Promise<unknown> {
    const world = this.#world;
    const listener = this.#listeners.get(to);
    return new Promise((resolve, reject) => {
      if (!listener || from.isCutOff || listener.process.isCutOff) {
        from.after(world.latencyMs(), () => reject(new NotOwner(`${to} cannot be reached`)));
        return;
      }
      const end = (settle: () => void): void => {
        listener.breakers.delete(breakOff);
        if (pending.delete(breakOff)) from.after(this.#delayMs(), settle);
      };
      const breakOff = (): void => end(() => reject(new Unavailable(`the connection to ${to} broke`)));
      pending.set(breakOff, to);
      listener.breakers.add(breakOff);
      const farWait: Wait = {};
      wait.abandon = () => {
        end(() => {});
        listener.process.after(this.#delayMs(), () => farWait.abandon?.());
      };
      const deliver = (delayMs: number, its: Wait, answer: (settle: () => void) => void): void => {
        const sent = copy(message);
        listener.process.after(delayMs, () => {
          if (!this.#listeners.has(to)) return;
          listener.handler(sent, its).then(
            (reply) => {
              const received = copy(reply);
              answer(() => resolve(received));
            },
            (error: Error) =>
              answer(() => reject(new (error instanceof NotOwner ? NotOwner : Unavailable)(error.message))),
          );
        });
      };
      const fault = world.strikes(this.#plan.messageFaultChance)
        ? world.random.pick(["dropped messages", "dropped answers", "broken connections", "repeated messages"])
        : undefined;
      const isRepeated = fault === "repeated messages" && mayRepeat(message);
      if (fault && (isRepeated || fault !== "repeated messages")) world.count(fault, `${from.name} to ${to}`);
      if (isRepeated) deliver(world.random.between(0, 500), {}, () => {});
      if (fault === "dropped messages" || fault === "broken connections") breakOff();
      if (fault === "dropped messages") return;
      deliver(this.#delayMs(), farWait, fault === "dropped answers" ? breakOff : end);
    });
  }

  #delayMs(): number {
    const world = this.#world;
    if (!world.strikes(this.#plan.messageFaultChance / 3)) return world.latencyMs();
    world.count("delayed messages");
    return world.random.between(30, 600);
  }
}

/** A connection never repeats by itself, so a repeat is a late copy of something that a node may send again. */
function mayRepeat(message: PeerMessage): boolean {
  if (message.type !== "ask") return true;
  const { ask } = message;
  if (ask.type === "call" || ask.type === "submit") return ask.admission.retentionMs > 3_600_000;
  return ask.type !== "cancel" && ask.type !== "kill";
}
