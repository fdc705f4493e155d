import { createHash } from "node:crypto";
import type { Attempt, AttemptError, AttemptStart, Endpoint, RuntimeLink, SdkMessage } from "../protocol/attempt.ts";
import {
  type Bytes,
  type Entry,
  failureCodes,
  isFailure,
  type Notification,
  type Outcome,
} from "../protocol/journal.ts";
import { toError } from "../sdk/errors.ts";
import type { TransportDetails } from "../sdk/request.ts";
import type { JournalValueCodec } from "../sdk/shared-types.ts";
import type { StartMessage } from "../wire/messages.ts";
import type { ProtocolVersion } from "../wire/version.ts";
import { AttemptWriter } from "./attempt-writer.ts";
import type { Incoming, Reply } from "./exchange.ts";
import type { Log } from "./log.ts";
import { decodeBytes, decodeValue, encodeValue } from "./value-codec.ts";

/** A request to run a handler, with what the endpoint brings to it. */
export interface Call {
  readonly endpoint: Endpoint;
  readonly service: string;
  readonly handler: string;
  readonly keyed: boolean;
  readonly version: ProtocolVersion;
  readonly request: Incoming;
  readonly reply: Reply;
  readonly log: Log;
  readonly getCodec: (() => Promise<JournalValueCodec>) | undefined;
}

/** Stands between the SDK's attempt and a runtime across the wire, and is each one's view of the other. */
export class ServedAttempt implements Attempt, RuntimeLink {
  readonly #call: Call;
  readonly #start: StartMessage;
  readonly #writer: AttemptWriter;
  /** The results of runs whose acks are due, which spares the runtime sending them back. */
  readonly #proposals = new Map<number, Outcome>();
  #attempt: Attempt | undefined;
  #codec: JournalValueCodec | undefined;
  /** A codec decodes asynchronously, so with one all input passes through this chain, to keep its order. */
  #decoding: Promise<void> | undefined;
  #closed = false;

  constructor(call: Call, start: StartMessage, journal: Entry[]) {
    this.#call = call;
    this.#start = start;
    this.#writer = new AttemptWriter(call.reply, call.version);
    const { getCodec } = call;
    if (!getCodec) {
      this.#begin(journal, start.state);
      return;
    }
    this.#decoding = Promise.resolve();
    this.#inOrder(async () => this.#beginDecoded(await getCodec(), journal));
  }

  notify(notification: Notification): void {
    this.#inOrder(() => {
      if (!this.#codec) return this.#deliver(notification);
      return decodeValue(this.#codec, notification).then((plain) => this.#deliver(plain));
    });
  }

  acknowledgeRun(completionId: number): void {
    if (this.#closed) return;
    const result = this.#proposals.get(completionId);
    if (!result) throw new Error(`run ${completionId} was acknowledged, but no result of it is waiting for that`);
    this.#proposals.delete(completionId);
    this.#inOrder(() => this.#deliver({ type: "completion", of: "run", completionId, result }));
  }

  closeInput(): void {
    this.#inOrder(() => this.#attempt?.closeInput());
  }

  abort(): void {
    if (this.#closed) return;
    this.#warn("The connection was lost, so the attempt was aborted");
    this.#close();
  }

  fail(code: number, message: string): void {
    this.send({ type: "error", error: { code, message: message.toWellFormed() } });
  }

  send(message: SdkMessage): void {
    if (this.#closed) return;
    const { version } = this.#call;
    const requestsAck = message.type === "proposeRun" && version >= 7;
    try {
      const sendable = fitToVersion(message, version);
      this.#writer.write(this.#codec ? encodeValue(this.#codec, sendable) : sendable, requestsAck);
    } catch (thrown) {
      if (message.type === "error") this.#close();
      else this.fail(failureCodes.internal, `Cannot send the ${message.type} message: ${toError(thrown).message}`);
      return;
    }
    if (requestsAck) this.#proposals.set(message.completionId, message.result);
    if (message.type === "error") this.#warn(`The attempt failed: ${message.error.stack ?? message.error.message}`);
    if (message.type === "end" || message.type === "suspend" || message.type === "error") this.#close();
  }

  /** The runtime notifies only what is durable. Commands get no ack, so the most to wait for is that they have left. */
  whenDurable(callback: () => void): void {
    if (!this.#closed) this.#writer.whenSent(callback);
  }

  nowMs(): number {
    return Date.now();
  }

  #begin(journal: Entry[], state: ReadonlyMap<string, Bytes>): void {
    if (this.#closed) return;
    const { endpoint, service, handler, request } = this.#call;
    const { awakeableStem, randomSeed } = this.#start;
    const start: AttemptStart & TransportDetails = {
      ...this.#start,
      journal,
      state,
      awakeableStem: () => awakeableStem,
      randomSeed: () => randomSeed ?? createHash("sha256").update(awakeableStem).digest().readBigUInt64BE(),
      attemptHeaders: request.headers,
      extraArgs: request.extraArgs,
    };
    this.#attempt = endpoint.start(service, handler, start, this);
  }

  async #beginDecoded(codec: JournalValueCodec, journal: Entry[]): Promise<void> {
    this.#codec = codec;
    let plain: Entry[];
    try {
      plain = await Promise.all(journal.map((entry) => decodeValue(codec, entry)));
    } catch (thrown) {
      // Once more than the input is recorded, it may be any value that failed, and a retry may mend that.
      if (journal.length > 1) throw thrown;
      const message = `Failed to decode input using journal value codec: ${toError(thrown).message}`.toWellFormed();
      this.send({ type: "output", result: { code: failureCodes.badRequest, message } });
      this.send({ type: "end" });
      return;
    }
    const state = Array.from(
      this.#start.state,
      async ([key, value]) => [key, await decodeBytes(codec, value)] as const,
    );
    this.#begin(plain, new Map(await Promise.all(state)));
  }

  #inOrder(step: () => void | Promise<void>): void {
    if (this.#closed) return;
    if (!this.#decoding) return void step();
    this.#decoding = this.#decoding.then(step).catch((thrown) => {
      this.fail(failureCodes.internal, `The journal value codec failed: ${toError(thrown).message}`);
    });
  }

  #deliver(notification: Notification): void {
    this.#writer.dropHint();
    this.#attempt?.notify(notification);
  }

  #close(): void {
    this.#closed = true;
    this.#attempt?.abort();
    this.#writer.end();
  }

  #warn(message: string): void {
    const { service: serviceName, handler: handlerName, keyed, log } = this.#call;
    const key = keyed ? this.#start.key : undefined;
    const invocationTarget = [serviceName, key, handlerName].filter((part) => part !== undefined).join("/");
    log("warn", message, { invocationId: this.#start.invocationId, invocationTarget, serviceName, handlerName, key });
  }
}

/** The codec leaves out what an older version lacks. The author of the handler must hear of it. */
function fitToVersion(message: SdkMessage, version: ProtocolVersion): SdkMessage {
  if (version < 6 && "result" in message && isFailure(message.result) && message.result.metadata?.length) {
    throw new Error(`the metadata of an error needs service protocol V6, not V${version}`);
  }
  if (version >= 7 || message.type !== "error" || (message.error.behavior ?? "retry") === "retry") return message;
  const note = `to ${message.error.behavior} needs service protocol V7 or Restate 1.7: an older runtime retries`;
  const error: AttemptError = { ...message.error, message: `${message.error.message} (${note})` };
  return { type: "error", error };
}
