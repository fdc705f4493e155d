import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { limits } from "../limits.ts";
import { FrameReader } from "./frames.ts";
import { arbitraryMessages } from "./messages.case.ts";
import { decodeRuntimeMessage, decodeSdkMessage, MessageWriter } from "./messages.ts";
import { WireError } from "./wire-error.ts";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const decodeHex = (code, text, version = 7) => decodeSdkMessage({ code, payload: hex(text) }, version);
const leaf = { combinator: "race", completions: [], signals: [], nested: [] };

function framesIn(chunks) {
  const reader = new FrameReader();
  const frames = [];
  for (const chunk of chunks) reader.push(chunk, (frame) => frames.push(frame));
  reader.end();
  return frames;
}

function roundTrip(message, version) {
  return framesIn([new MessageWriter(version).write(message).take()]).map((frame) => decodeSdkMessage(frame, version));
}

describe.for([5, 6, 7])("V%i", (version) => {
  const { fromSdk, fromRuntime } = arbitraryMessages(version);
  const directions = [
    ["an SDK", fromSdk, decodeSdkMessage],
    ["the runtime", fromRuntime, decodeRuntimeMessage],
  ];

  test.for(directions)("what %s writes is read back, however it is cut", ([, message, decode]) => {
    const sent = fc.array(fc.tuple(message, fc.boolean()));
    fc.assert(
      fc.property(sent, fc.array(fc.nat(40), { size: "large" }), (messages, lengths) => {
        const writer = new MessageWriter(version);
        for (const [each, requestsAck] of messages) writer.write(each, requestsAck);
        const bytes = writer.take();
        let at = 0;
        const chunks = [...lengths, bytes.length].map((length) => {
          at += length;
          return bytes.subarray(at - length, at);
        });
        expect(framesIn(chunks).map((frame) => [decode(frame, version), frame.requestsAck])).toEqual(messages);
      }),
    );
  });

  test.for(directions)(
    "a damaged message from %s is refused, or is one that can be replayed",
    ([, message, decode]) => {
      const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
      fc.assert(
        fc.property(message, damage, fc.nat(3), (original, changes, cutBytes) => {
          const [{ code, payload }] = framesIn([new MessageWriter(version).write(original).take()]);
          for (const [at, byte] of changes) payload[at % payload.length] = byte;
          let decoded: unknown;
          try {
            decoded = decode({ code, payload: payload.subarray(0, payload.length - cutBytes) }, version);
          } catch (error) {
            expect(error).toBeInstanceOf(WireError);
            return;
          }
          expect(decode(framesIn([new MessageWriter(7).write(decoded).take()])[0], 7)).toMatchObject({
            type: decoded.type,
          });
        }),
        { numRuns: 500 },
      );
    },
  );
});

test.for([
  [0x0404, "0a 05 61", /clearState.*field 1 is cut short/],
  [0x0404, "0a 01 ff", /field 1 is not valid UTF-8/],
  [0x0404, "0a 03 eda080", /field 1 is not valid UTF-8/],
  [0x0404, "08 01", /field 1 has wire type 0, not 2/],
  [0x0404, "00 00", /a field has the number 0/],
  [0x0401, "", /output.*it has no result/],
  [0x0403, "0a 01 61", /setState.*it has no value/],
  [0x0412, "58 01", /attach.*it has no target/],
  [0x0410, "22 00", /it has no signal index or name/],
  [0x040d, "32 00", /idempotency key is empty/],
  [0x040c, "08 8080808080808010", /sleep.*field 1 is out of range/],
  [0x0411, "58 8080808010", /field 11 is out of range/],
  [0x0411, "58 ffffffffffffffffffff01", /a number does not end/],
  [0x0001, "", /it has no future to await/],
  [0x0002, "48 03", /its behavior is 3/],
  [0x0000, "", /only the runtime may send it/],
  [0x040f, "", /0x040f is not a type of message/],
])("type %i with the payload '%s' is refused: %s", ([code, payload, reason]) => {
  expect(() => decodeHex(code, payload)).toThrow(reason);
});

test("unknown fields are skipped, lists may be unpacked, and the last of a oneof counts", () => {
  expect(decodeHex(0x0404, "a006 01 ad06 01020304 0a 03 efbbbf")).toEqual({ type: "clearState", key: "\ufeff" });
  expect(decodeHex(0x0001, "08 01 0a 02 0203 10 11", 5).awaiting).toMatchObject({
    completions: [1, 2, 3],
    signals: [17],
  });
  expect(decodeHex(0x0401, "72 00 7a 02 0801").result).toEqual({ code: 1, message: "" });
});

test("older versions get a flat suspension, no hints and no metadata", () => {
  const awaiting = {
    ...leaf,
    combinator: "all",
    completions: [1],
    nested: [{ ...leaf, completions: [2], signals: ["a"] }],
  };
  expect(roundTrip({ type: "suspend", awaiting }, 6)[0].awaiting).toEqual({
    ...leaf,
    completions: [1, 2],
    signals: ["a"],
  });
  expect(roundTrip({ type: "awaiting", awaiting, running: false }, 6)).toEqual([]);
  const result = { code: 400, message: "no" };
  expect(roundTrip({ type: "output", result: { ...result, metadata: [["a", "b"]] } }, 5)[0].result).toEqual(result);
});

test("a message that cannot be written leaves the others whole", () => {
  const writer = new MessageWriter(6).write({ type: "clearAllState" });
  const ref = { by: "workflow", service: "s", key: "k", scope: "a" };
  expect(() => writer.write({ type: "attach", ref, completionId: 1 })).toThrow(/scope needs service protocol V7/);
  expect(writer.write({ type: "end" }).take()).toEqual(hex("0405 0000 00000000 0003 0000 00000000"));
});

test("half a surrogate pair is written as valid UTF-8", () => {
  expect(roundTrip({ type: "clearState", key: "a\ud800" }, 7)[0].key).toBe("a\ufffd");
});

test("a future that is nested too deep is refused", () => {
  let awaiting = leaf;
  for (let depth = 0; depth < limits.awaitingDepthMax; depth++) awaiting = { ...leaf, nested: [awaiting] };
  expect(() => roundTrip({ type: "suspend", awaiting }, 7)).toThrow(/nested more than/);
});

test("a small value does not keep its network buffer alive", () => {
  const chunk = Buffer.alloc(65_536);
  hex("72 03 0a 01 31").copy(chunk);
  expect(decodeSdkMessage({ code: 0x0401, payload: chunk.subarray(0, 5) }, 7).result.buffer.byteLength).toBe(1);
});

test("an oversized frame is refused at its header, and a stream may not end inside a frame", () => {
  expect(() => framesIn([hex("0401 0000 ff"), hex("ffffff")])).toThrow(/has 4294967295 bytes, and the limit is/);
  expect(() => framesIn([hex("0401 0000 00000002 00")])).toThrow(/after 9 of 10 bytes/);
});
