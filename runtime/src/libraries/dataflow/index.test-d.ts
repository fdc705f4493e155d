import type { Ingress } from "@restatedev/restate-sdk-clients";
import { expectTypeOf } from "vitest";
import type { Context } from "../../sdk/index.ts";
import { application, launch, type Portal, type PublishedStream, type Stream } from "./index.ts";

declare const ingress: Ingress;
declare const context: Context;

const words = application("words", (app) => {
  const input = app.input<string>("words");
  const lengths = input.map((word) => word.length);
  expectTypeOf(lengths).toEqualTypeOf<Stream<number>>();
  expectTypeOf(lengths.union(input)).toEqualTypeOf<Stream<number | string>>();
  expectTypeOf(lengths.union(input).filter((event) => typeof event === "string")).toEqualTypeOf<Stream<string>>();
  expectTypeOf(input.flatMap((word) => [word === ""])).toEqualTypeOf<Stream<boolean>>();
  expectTypeOf(lengths.split({ long: (n) => n > 9 })).toEqualTypeOf<Record<"long", Stream<number>>>();
  expectTypeOf(app.topic("parsed", { topic: "t", parse: Number })).toEqualTypeOf<Stream<number>>();

  lengths.into(app.sequencer<number | string>("wider"));
  // @ts-expect-error: the sequencer takes text
  lengths.into(app.sequencer<string>("texts"));
  // @ts-expect-error: only a sequencer can be fed
  lengths.into(lengths);
  // @ts-expect-error: an object is no key
  input.key((word) => ({ word }));
  // @ts-expect-error: the events are text
  input.send(context, [1]);

  const counts = input
    .key((word) => word)
    .portal("counts", {
      initial: () => 0,
      onEvent: (ctx, word) => [{ word, count: ++ctx.state }],
      key: (word: string) => word,
      onRequest: (ctx) => ctx.state,
    });
  expectTypeOf(counts.output).toEqualTypeOf<Stream<{ word: string; count: number }>>();
  return { counts, lengths: lengths.publish("lengths") };
});

expectTypeOf(words.exports.lengths).toEqualTypeOf<PublishedStream<number>>();
expectTypeOf(words.exports.counts.ask(ingress, "tea")).toEqualTypeOf<Promise<number>>();
void launch(context, words);

application("reader", (app) => {
  const counts = app.connect(words.exports.counts);
  expectTypeOf(counts).toEqualTypeOf<Portal<string, number>>();
  const replies = app
    .attach("lengths", words.exports.lengths)
    .key((n) => n)
    .process("asker", {
      initial: () => null,
      async onEvent(ctx, n) {
        // @ts-expect-error: the portal takes text
        await ctx.ask(counts, n);
        return [await ctx.ask(counts, String(n))];
      },
    });
  expectTypeOf(replies).toEqualTypeOf<Stream<number>>();
});
