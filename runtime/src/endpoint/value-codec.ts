/**
 * A journal value codec is applied where messages cross the wire. The SDK so replays and compares plain values, and a
 * cipher may give other bytes each time.
 */
import type { SdkMessage } from "../protocol/attempt.ts";
import type { Bytes, Entry } from "../protocol/journal.ts";
import type { JournalValueCodec } from "../sdk/shared-types.ts";

type Message = Entry | SdkMessage;

function valueIn(message: Message): Bytes | undefined {
  if ("request" in message) return message.request.input;
  const value = "value" in message ? message.value : "result" in message ? message.result : undefined;
  return value instanceof Uint8Array ? value : undefined;
}

function withValue<M extends Message>(message: M, value: Bytes): M {
  if ("request" in message) return { ...message, request: { ...message.request, input: value } };
  return "value" in message ? { ...message, value } : { ...message, result: value };
}

function checked(method: string, value: unknown): Bytes {
  if (value instanceof Uint8Array) return value;
  throw new TypeError(`${method} must give a Uint8Array, but gave ${typeof value}`);
}

export function encodeValue(codec: JournalValueCodec, message: SdkMessage): SdkMessage {
  const value = valueIn(message);
  // A copy, since the codec may work in place, and the SDK keeps the plain bytes of state and of steps.
  return value ? withValue(message, checked("encode", codec.encode(new Uint8Array(value)))) : message;
}

export async function decodeBytes(codec: JournalValueCodec, value: Bytes): Promise<Bytes> {
  return checked("decode", await codec.decode(new Uint8Array(value)));
}

export async function decodeValue<E extends Entry>(codec: JournalValueCodec, entry: E): Promise<E> {
  const value = valueIn(entry);
  return value ? withValue(entry, await decodeBytes(codec, value)) : entry;
}

/** Makes the codec once. A provider that fails, as when a key service is down, is asked again by the next attempt. */
export function shareCodec(provider: () => Promise<JournalValueCodec>): () => Promise<JournalValueCodec> {
  let made: Promise<JournalValueCodec> | undefined;
  async function make(): Promise<JournalValueCodec> {
    const codec = await provider();
    if (typeof codec?.encode === "function" && typeof codec.decode === "function") return codec;
    throw new TypeError("journalValueCodecProvider must give an object with encode and decode");
  }
  return () => {
    made ??= make().catch((error) => {
      made = undefined;
      throw error;
    });
    return made;
  };
}
