import { once } from "node:events";
import http2 from "node:http2";
import { onTestFinished } from "vitest";
import { FrameReader } from "../wire/frames.ts";
import { decodeSdkMessage, MessageWriter } from "../wire/messages.ts";
import { contentTypeOf } from "../wire/version.ts";
import { listen } from "./listen.ts";
import { createEndpointHandler } from "./node-handler.ts";

export const json = (value) => Buffer.from(JSON.stringify(value));
export const quiet = () => {};
export const invoking = (version = 7) => ({ "content-type": contentTypeOf(version) });

export function frames(messages, version = 7) {
  return messages.reduce((writer, message) => writer.write(message), new MessageWriter(version)).take();
}

/** The start of an attempt and its journal. */
export function opening(value, { entries = [], ...start } = {}) {
  const defaults = { invocationId: "inv_1", awakeableStem: Buffer.from("stem"), key: "k", state: new Map() };
  return [
    { type: "start", ...defaults, knownEntries: entries.length + 1, randomSeed: 1n, ...start },
    { type: "input", value, headers: [] },
    ...entries,
  ];
}

export function messagesOf(bytes, version = 7) {
  const messages = [];
  new FrameReader().push(bytes, (frame) => messages.push(decodeSdkMessage(frame, version)));
  return messages;
}

/** Serves an endpoint, and gives a function that opens an HTTP/2 stream to it, as a runtime would. */
export async function connectTo(options) {
  const { url, close } = await listen(createEndpointHandler({ logger: quiet, ...options }), 0, "127.0.0.1");
  const session = http2.connect(url);
  onTestFinished(() => {
    session.destroy();
    return close();
  });
  return (path, version = 7) => {
    const stream = session.request({ ":method": "POST", ":path": path, ...invoking(version) }).on("error", quiet);
    const chunks = [];
    stream.on("data", (chunk) => chunks.push(chunk));
    const received = () => messagesOf(Buffer.concat(chunks), version);
    return {
      stream,
      received,
      send: (...messages) => stream.write(frames(messages, version)),
      async next(type) {
        while (!received().some((message) => message.type === type)) await once(stream, "data");
        return received().find((message) => message.type === type);
      },
    };
  };
}
