/**
 * The service protocol's messages, to and from the journal model. Write with a `MessageWriter`. To read, cut the
 * stream with a `FrameReader`, and give each frame to `decodeSdkMessage` or `decodeRuntimeMessage`.
 */
import type { SdkMessage } from "../protocol/attempt.ts";
import { type Command, type Entry, isFailure, isNotification } from "../protocol/journal.ts";
import { commandTypes, firstCustomCode, readCommand, writeCommand } from "./commands.ts";
import {
  readAwaiting,
  readError,
  readFlatAwaiting,
  readStart,
  type StartMessage,
  writeAwaiting,
  writeError,
  writeFlatAwaiting,
  writeStart,
} from "./control.ts";
import { FieldReader } from "./field-reader.ts";
import { FieldWriter } from "./field-writer.ts";
import { ackFlag, type Frame, formatCode, frameHeaderBytes } from "./frames.ts";
import { notificationKinds, readNotification, writeNotification } from "./notifications.ts";
import { readFailure, writeFailure } from "./parts.ts";
import type { ProtocolVersion } from "./version.ts";
import { WireError } from "./wire-error.ts";

export type { StartMessage };

/** What the runtime sends. */
export type RuntimeMessage =
  | StartMessage
  | Entry
  // `commandIndex` counts commands only, from the input at 0.
  | { readonly type: "commandAck"; readonly commandIndex: number }
  // Since V7. It stands for the completion of a run whose proposal asked for an ack.
  | { readonly type: "runAck"; readonly completionId: number };

/** By their frame types. */
const controlTypes = ["start", "suspend", "error", "end", "commandAck", "proposeRun", "awaiting", "runAck"] as const;

/**
 * Gathers messages of either direction into one buffer.
 *
 * @example
 * const writer = new MessageWriter(7);
 * stream.write(writer.write({ type: "output", result }).write({ type: "end" }).take());
 */
export class MessageWriter {
  readonly #version: ProtocolVersion;
  #out: FieldWriter | undefined;
  #headers: { readonly at: number; readonly code: number; readonly flags: number }[] = [];

  constructor(version: ProtocolVersion) {
    this.#version = version;
  }

  get isEmpty(): boolean {
    return this.#headers.length === 0;
  }

  /**
   * Skips `awaiting` before V7, as it is only a hint. Throws a `WireError` for what the version cannot carry, such
   * as a scope before V7, and then keeps the earlier messages and nothing of this one.
   */
  write(message: RuntimeMessage | SdkMessage, requestsAck = false): this {
    if (message.type === "awaiting" && this.#version < 7) return this;
    this.#out ??= new FieldWriter(this.#version);
    const at = this.#out.reserveHeader();
    try {
      this.#headers.push({ at, code: writeMessage(this.#out, message), flags: requestsAck ? ackFlag : 0 });
    } catch (error) {
      this.#out = this.#out.truncated(at);
      throw error;
    }
    return this;
  }

  /** Gives the frames that were written since the last call. */
  take(): Buffer {
    const bytes = this.#out?.take() ?? Buffer.alloc(0);
    let end = bytes.length;
    for (let header = this.#headers.pop(); header !== undefined; header = this.#headers.pop()) {
      const { at } = header;
      bytes.writeUInt16BE(header.code, at);
      bytes.writeUInt16BE(header.flags, at + 2);
      bytes.writeUInt32BE(end - at - frameHeaderBytes, at + 4);
      end = at;
    }
    this.#out = undefined;
    return bytes;
  }
}

function writeMessage(out: FieldWriter, message: RuntimeMessage | SdkMessage): number {
  switch (message.type) {
    case "start":
      writeStart(out, message);
      break;
    case "suspend":
      if (out.version >= 7) writeAwaiting(out, 4, message.awaiting);
      else writeFlatAwaiting(out, message.awaiting);
      break;
    case "error":
      writeError(out, message.error);
      break;
    case "end":
      break;
    case "commandAck":
      out.number(1, message.commandIndex);
      break;
    case "proposeRun":
      out.number(1, message.completionId);
      if (isFailure(message.result)) writeFailure(out, 15, message.result);
      else out.bytes(14, message.result);
      break;
    case "awaiting":
      writeAwaiting(out, 1, message.awaiting);
      if (message.running) out.number(2, 1);
      break;
    case "runAck":
      out.number(1, message.completionId);
      break;
    default:
      return isNotification(message) ? writeNotification(out, message) : writeCommand(out, message);
  }
  return controlTypes.indexOf(message.type);
}

/** Throws a `WireError` for a frame that does not decode, or that is not an SDK's to send. */
export function decodeSdkMessage(frame: Frame, version: ProtocolVersion): SdkMessage {
  return decode(frame, version, readSdkMessage);
}

/** Throws a `WireError` for a frame that does not decode, or that is not the runtime's to send. */
export function decodeRuntimeMessage(frame: Frame, version: ProtocolVersion): RuntimeMessage {
  return decode(frame, version, readRuntimeMessage);
}

function decode<T>(frame: Frame, version: ProtocolVersion, read: (frame: Frame, version: number) => T): T | Command {
  const { code, payload } = frame;
  if (code >= firstCustomCode) return { type: "custom", code, payload: new Uint8Array(payload) };
  const commandType = commandTypes.get(code);
  const name = commandType ?? controlTypes[code] ?? notificationKinds.get(code);
  if (name === undefined) throw new WireError(`${formatCode(code)} is not a type of message`);
  try {
    return commandType === undefined ? read(frame, version) : readCommand(commandType, new FieldReader(payload));
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    throw new WireError(`bad ${name} message (${formatCode(code)}): ${error.message}`);
  }
}

function readSdkMessage({ code, payload }: Frame, version: number): SdkMessage {
  const fields = new FieldReader(payload);
  const type = controlTypes[code];
  switch (type) {
    case "suspend":
      if (version < 7) return { type, awaiting: readFlatAwaiting(fields) };
      return { type, awaiting: readAwaiting(fields.message(fields.oneOf("future to await", 4))) };
    case "error":
      return { type, error: readError(fields) };
    case "end":
      return { type };
    case "proposeRun": {
      const result = fields.oneOf("result", 14, 15) === 14 ? fields.bytes(14) : readFailure(fields.message(15));
      return { type, completionId: fields.uint32(1), result };
    }
    case "awaiting":
      return { type, awaiting: readAwaiting(fields.message(1)), running: fields.uint32(2) !== 0 };
    default:
      throw new WireError("only the runtime may send it");
  }
}

function readRuntimeMessage({ code, payload }: Frame, version: number): RuntimeMessage {
  const fields = new FieldReader(payload);
  const kind = notificationKinds.get(code);
  if (kind !== undefined) return readNotification(kind, fields);
  const type = controlTypes[code];
  if (type === "start") return readStart(fields, version);
  if (type === "commandAck") return { type, commandIndex: fields.uint32(1) };
  if (type === "runAck") return { type, completionId: fields.uint32(1) };
  throw new WireError("only an SDK may send it");
}
