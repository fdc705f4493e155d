import { topic } from "../topics/index.ts";
import { Assembly, portalAt } from "./assembly.ts";
import { launchDefinitions } from "./launching.ts";
import type { AnyReplier } from "./operator.ts";
import type { Pipeline } from "./pipeline.ts";
import { callAs, onlyKey, send, toEvents } from "./plumbing.ts";
import { feeder, inputDoor, type Sequence, topicDoor } from "./sources.ts";
import { StageStream } from "./stream.ts";
import type { Application, AtomOptions, Builder, Input, Parsing, Sequencer, Stream } from "./types.ts";

type Subscription = Application["subscriptions"][number];

/**
 * Builds pipelines and portals, and compiles them to services and subscriptions. Serve those, and then `launch`.
 *
 * @example
 * const squares = application("squares", (app) => app.range("all", 0, 100).map((n) => n * n).publish("squares"));
 */
export function application<Exports>(name: string, build: (app: Builder) => Exports): Application<Exports> {
  const assembly = new Assembly(name);
  const subscriptions: Subscription[] = [];
  const exports = build(builderFor(assembly, subscriptions));
  if (exports instanceof Promise) throw new TypeError(`The function that builds "${name}" must not be async`);
  assembly.seal();
  const services = [...launchDefinitions(name, assembly.plan), ...assembly.definitions];
  return { name, services, subscriptions, exports };
}

function builderFor(assembly: Assembly, subscriptions: Subscription[]): Builder {
  const { definitions, plan } = assembly;
  const streamOf = <Typed>(pipeline: Pipeline, kind?: StageStream["kind"]): Typed =>
    new StageStream(assembly, pipeline, 0, kind) as Typed;

  function sequence<Event>(name: string, events: Omit<Sequence, "atomSize">, options?: AtomOptions): Stream<Event> {
    const { atomSize = 1 } = options ?? {};
    if (!Number.isSafeInteger(atomSize) || atomSize < 1) {
      throw new RangeError(`The atomSize of "${name}" must be a whole number of 1 or more, but is ${atomSize}`);
    }
    const pipeline = assembly.addPipeline(name);
    const service = `${assembly.name}.${name}.feeder`;
    definitions.push(feeder(service, pipeline.address, { ...events, atomSize }));
    plan.feeders.push({ service, key: onlyKey });
    return streamOf(pipeline);
  }

  return {
    list(name, events, options) {
      const copy = [...toEvents(`The list "${name}"`, events)];
      return sequence(name, { length: copy.length, at: (index) => copy[index] }, options);
    },
    range(name, from, to, options) {
      if (!Number.isSafeInteger(from) || !(Number.isSafeInteger(to) || to === Infinity) || to < from) {
        throw new RangeError(`The range "${name}" must go up from one integer to another, but is ${from} to ${to}`);
      }
      return sequence(name, { length: to - from, at: (index) => from + index }, options);
    },
    topic(name, options) {
      const { cluster } = options;
      // Refuses a bad name.
      topic(options.topic, { cluster });
      const pipeline = assembly.addPipeline(name);
      const service = `${assembly.name}.${name}.records`;
      definitions.push(topicDoor(service, pipeline.address, options));
      subscriptions.push({ topic: options.topic, service, handler: "record", ...(cluster && { cluster }) });
      return streamOf(pipeline);
    },
    input<Event>(name: string, options: Parsing<Event> = {}): Input<Event> {
      const pipeline = assembly.addPipeline(name);
      const service = `${assembly.name}.${name}`;
      definitions.push(inputDoor(service, pipeline.address, options));
      const feeding: Pick<Input<Event>, "push" | "send"> = {
        push: (caller, events) => callAs(caller, service, "push", events),
        send: (ctx, events) => send(ctx, pipeline.address, "atom", toEvents(`An atom for ${service}`, events)),
      };
      return Object.assign(streamOf<Stream<Event>>(pipeline), feeding);
    },
    sequencer<Event>(name: string, ...streams: Stream<Event>[]): Sequencer<Event> {
      const sequencer = streamOf<Sequencer<Event>>(assembly.addPipeline(name), "sequencer");
      for (const stream of streams) stream.into(sequencer);
      return sequencer;
    },
    attach(name, stream) {
      const pipeline = assembly.addPipeline(name);
      plan.attachments.push({ path: assembly.need("streams", stream), pipeline: pipeline.address.service });
      return streamOf(pipeline);
    },
    portal(name, replier) {
      assembly.addOperator(name, replier as AnyReplier, ["key", "onRequest"]);
      return assembly.addPortal(name, replier as AnyReplier);
    },
    connect: (portal) => portalAt(assembly.need("portals", portal)),
  };
}
