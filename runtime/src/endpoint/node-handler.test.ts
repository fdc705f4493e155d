import { spawnSync } from "node:child_process";
import { once } from "node:events";
import http2 from "node:http2";
import { expect, test, vi } from "vitest";
import { createEndpointHandler, endpoint, object, service } from "../sdk/index.ts";
import { connectTo, frames, json, opening } from "./caller.case.ts";

const serving = (handler) => ({ services: [service({ name: "s", handlers: { h: handler } })] });

test.each([5, 6, 7])("a step's result counts once the runtime has answered, in V%i", async (version) => {
  const open = await connectTo(serving(async (ctx, n) => (await ctx.run("double", () => 2 * n)) + 1));
  const call = open("/any/prefix/invoke/s/h", version);
  call.send(...opening(json(20)));
  const { completionId, result } = await call.next("proposeRun");
  expect(call.received().map(({ type }) => type)).not.toContain("output");
  call.send(version < 7 ? { type: "completion", of: "run", completionId, result } : { type: "runAck", completionId });
  await call.next("end");
  expect(Buffer.from((await call.next("output")).result).toString()).toBe("41");
});

test("a step's command reaches the runtime while its body still runs", async () => {
  const open = await connectTo(serving((ctx) => ctx.run("stuck", () => new Promise(() => {}))));
  const call = open("/invoke/s/h");
  call.send(...opening(json(0)));
  expect(await call.next("run")).toMatchObject({ name: "stuck" });
  expect(await call.next("awaiting")).toMatchObject({ running: true });
});

test("state that was not sent is asked for, and the end of the input suspends", async () => {
  const read = async (ctx) => [await ctx.get("sent"), await ctx.get("absent")];
  const open = await connectTo({ services: [object({ name: "o", handlers: { read } })] });
  const call = open("/invoke/o/read");
  call.send(...opening(json(0), { state: new Map([["sent", json(1)]]), partialState: true }));
  const { completionId } = await call.next("getLazyState");
  call.stream.end();
  expect((await call.next("suspend")).awaiting.completions).toEqual([completionId]);
  expect(call.received()[0]).toMatchObject({ type: "getState", key: "sent" });
});

test("a dropped stream aborts its attempt, and streams dropped at any point leave the endpoint well", async () => {
  const signals = new Map();
  const open = await connectTo(
    serving(async (ctx, name) => {
      signals.set(name, ctx.request().attemptCompletedSignal);
      await ctx.sleep(1000);
    }),
  );
  const whole = frames(opening(json("early")));
  for (let length = 0; length <= whole.length; length++) {
    const { stream } = open("/invoke/s/h");
    stream.write(whole.subarray(0, length), () => stream.destroy(new Error("gone")));
  }
  const call = open("/invoke/s/h");
  call.send(...opening(json("late")));
  await call.next("sleep");
  expect(signals.get("late").aborted).toBe(false);
  const aborted = once(signals.get("late"), "abort");
  call.stream.destroy(Object.assign(new Error("gone"), { code: http2.constants.NGHTTP2_CANCEL }));
  await aborted;
});

test.each([
  ["a second start", frames(opening(json(0)))],
  ["a command", frames([{ type: "clearAllState" }])],
  ["an ack of no run", frames([{ type: "runAck", completionId: 9 }])],
  ["garbage", Buffer.alloc(16, 0x7f)],
])("%s after the journal fails the attempt with 571", async (_, bytes) => {
  const call = (await connectTo(serving((ctx) => ctx.sleep(1000))))("/invoke/s/h");
  call.send(...opening(json(0)));
  await call.next("sleep");
  call.stream.write(bytes);
  expect((await call.next("error")).error.code).toBe(571);
});

test("a codec covers values both ways, keeps the order of notifications, and may give new bytes each time", async () => {
  let salt = 0;
  const encode = (bytes) => Buffer.concat([Buffer.of(salt++), bytes]);
  // The first signal takes longer to decode than the second.
  const decode = async (bytes) => {
    if (Buffer.from(bytes).includes("first")) await new Promise(setImmediate);
    return bytes.subarray(1);
  };
  const provider = vi.fn().mockRejectedValueOnce(new Error("no key")).mockResolvedValue({ encode, decode });
  const h = async (ctx, input) => {
    ctx.set("copy", input);
    return [await ctx.get("old"), await ctx.signal("s"), await ctx.signal("s")];
  };
  const services = [object({ name: "o", handlers: { h } })];
  const open = await connectTo({ services, journalValueCodecProvider: provider });
  const entries = [{ type: "setState", key: "copy", value: encode(json(1)) }];
  const start = opening(encode(json(1)), { entries, state: new Map([["old", encode(json(2))]]) });
  const failing = open("/invoke/o/h");
  failing.send(...start);
  expect((await failing.next("error")).error.message).toContain("no key");
  const call = open("/invoke/o/h");
  const signals = ["first", "second"].map((text) => ({ type: "signal", signal: "s", result: encode(json(text)) }));
  call.send(...start, ...signals);
  expect(Buffer.from((await call.next("output")).result.subarray(1)).toString()).toBe('[2,"first","second"]');
});

test("bad options are refused at once", () => {
  expect(() => createEndpointHandler({ services: [], identityKey: ["k"] })).toThrow('no option "identityKey"');
  expect(() => createEndpointHandler({ services: [], identityKeys: ["k"] })).toThrow("publickeyv1_");
  expect(() => createEndpointHandler({})).toThrow("needs { services }");
  const builder = endpoint();
  builder.handler();
  expect(() => builder.withIdentityV1("k")).toThrow("already being served");
});

test("importing the SDK loads no server and no codec", () => {
  const script = `await import("perdure");
    const { createRequire } = await import("node:module");
    const loaded = [...process.moduleLoadList, ...Object.keys(createRequire(process.cwd() + "/").cache)];
    console.log(JSON.stringify(loaded.filter((name) => /Module http2?$|protobufjs/.test(name))));`;
  const flags = ["--conditions=perdure-source", "--input-type=module", "-e", script];
  expect(spawnSync(process.execPath, flags, { cwd: import.meta.dirname, encoding: "utf8" }).stdout).toBe("[]\n");
});
