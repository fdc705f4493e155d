import type { Context } from "../../sdk/index.ts";
import type { Assembly } from "./assembly.ts";
import { type AnyProcessor, type AnyReplier, type Operator, processAtom } from "./operator.ts";
import type { Pipeline, Stage } from "./pipeline.ts";
import { type Events, toEvents } from "./plumbing.ts";
import { entryOf } from "./registry.ts";
import type { PublishedStream } from "./types.ts";

type OfEvent = (event: unknown) => unknown;

/** A stage of a pipeline: what a `Stream` is at run time, where events have no types. */
export class StageStream {
  readonly kind: "sequencer" | "stream";
  readonly #assembly: Assembly;
  readonly #pipeline: Pipeline;
  readonly #stage: number;

  constructor(assembly: Assembly, pipeline: Pipeline, stage = 0, kind: StageStream["kind"] = "stream") {
    this.#assembly = assembly;
    this.#pipeline = pipeline;
    this.#stage = stage;
    this.kind = kind;
  }

  map(change: OfEvent): StageStream {
    return this.#derive((events) => events.map((event) => change(event)));
  }

  filter(keep: OfEvent): StageStream {
    return this.#derive((events) => events.filter((event) => keep(event)));
  }

  flatMap(expand: OfEvent): StageStream {
    return this.#derive((events) => events.flatMap((event) => toEvents("What flatMap returns", expand(event))));
  }

  onAtomEnd(hook: (events: Events) => unknown): StageStream {
    return this.#derive((events) => [...events, ...toEvents("What onAtomEnd returns", hook(events) ?? [])]);
  }

  key(keyOf: OfEvent): object {
    const through = (operator: Operator) => this.#derive((events, ctx) => processAtom(ctx, operator, keyOf, events));
    return {
      process: (name: string, processor: AnyProcessor) =>
        through(this.#assembly.addOperator(name, processor, ["onEvent"])),
      portal: (name: string, functions: AnyProcessor & AnyReplier) => {
        const output = through(this.#assembly.addOperator(name, functions, ["onEvent", "key", "onRequest"]));
        return { ...this.#assembly.addPortal(name, functions), output };
      },
    };
  }

  union(other: StageStream): StageStream {
    if (!(other instanceof StageStream) || other.#pipeline !== this.#pipeline) {
      throw new TypeError("union joins forks of one source: merge the streams of different sources with a sequencer");
    }
    return this.#add((read) => [...read(this.#stage), ...read(other.#stage)]);
  }

  split(parts: Record<string, OfEvent>): Record<string, StageStream> {
    const entries = Object.entries(parts);
    const sorted = this.map((event) => [entries.findIndex(([, matches]) => matches(event)), event]);
    const partAt = (index: number) =>
      sorted.#derive((pairs) => (pairs as Events[]).filter(([part]) => part === index).map(([, event]) => event));
    return Object.fromEntries(entries.map(([part], index) => [part, partAt(index)]));
  }

  into(sequencer: StageStream): void {
    this.#assembly.checkOpen();
    if (sequencer?.kind !== "sequencer" || sequencer.#assembly !== this.#assembly) {
      throw new TypeError("A stream can only feed a sequencer of its own application");
    }
    this.#pipeline.outlets.push({ stage: this.#stage, to: sequencer.#pipeline.address });
  }

  publish(name: string): PublishedStream<unknown> {
    const path = this.#assembly.offer("streams", name);
    this.#pipeline.outlets.push({ stage: this.#stage, to: entryOf(path) });
    return { path };
  }

  sink(write: (ctx: Context, events: Events) => unknown): void {
    this.#assembly.checkOpen();
    this.#pipeline.sinks.push({ stage: this.#stage, write });
  }

  #derive(change: (events: Events, ctx: Context) => Events | Promise<Events>): StageStream {
    return this.#add((read, ctx) => change(read(this.#stage), ctx));
  }

  #add(stage: Stage): StageStream {
    this.#assembly.checkOpen();
    return new StageStream(this.#assembly, this.#pipeline, this.#pipeline.stages.push(stage));
  }
}
