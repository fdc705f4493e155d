import { limits } from "../limits.ts";
import { type Bytes, type Entry, failureCodes, isNotification } from "../protocol/journal.ts";
import { type Frame, FrameReader } from "../wire/frames.ts";
import { decodeRuntimeMessage, type RuntimeMessage, type StartMessage } from "../wire/messages.ts";
import type { Receiver } from "./exchange.ts";
import { type Call, ServedAttempt } from "./served-attempt.ts";

type Reject = (status: number, message: string) => void;

/**
 * Reads the request of one attempt. Until the journal is whole nothing has been sent, and a fault is told by the
 * status. After that the attempt runs, and a fault is told by its error message.
 */
export class AttemptReader implements Receiver {
  readonly #call: Call;
  readonly #reject: Reject;
  readonly #frames = new FrameReader();
  readonly #journal: Entry[] = [];
  #start: StartMessage | undefined;
  #attempt: ServedAttempt | undefined;
  #replayBytes = 0;
  #done = false;

  constructor(call: Call, reject: Reject) {
    this.#call = call;
    this.#reject = reject;
  }

  data(chunk: Bytes): void {
    if (this.#done) return;
    try {
      this.#frames.push(chunk, (frame) => this.#onFrame(frame));
    } catch (error) {
      // The callback throws nothing, and framing can fail only by size.
      this.#fail(failureCodes.tooLarge, (error as Error).message);
    }
  }

  end(): void {
    if (this.#done) return;
    try {
      this.#frames.end();
      if (!this.#start) throw new Error("the stream ended before its start message");
      if (!this.#attempt) {
        throw new Error(`the stream ended after ${this.#journal.length} of ${this.#start.knownEntries} entries`);
      }
      this.#done = true;
      this.#attempt.closeInput();
    } catch (error) {
      this.#fail(failureCodes.badRequest, (error as Error).message);
    }
  }

  abort(): void {
    if (this.#attempt) this.#attempt.abort();
    else this.#fail(failureCodes.badRequest, "the connection was lost before the journal was whole");
    this.#done = true;
  }

  #onFrame(frame: Frame): void {
    if (this.#done) return;
    if (!this.#attempt) this.#replayBytes += frame.payload.length + limits.replayEntryOverheadBytes;
    if (this.#replayBytes > limits.replayBytesMax) {
      this.#fail(failureCodes.tooLarge, `the journal takes more than ${limits.replayBytesMax} bytes`);
      return;
    }
    try {
      const message = decodeRuntimeMessage(frame, this.#call.version);
      if (this.#attempt) deliver(this.#attempt, message);
      else this.#replay(message);
    } catch (error) {
      this.#fail(failureCodes.badRequest, (error as Error).message);
    }
  }

  #replay(message: RuntimeMessage): void {
    if (!this.#start) {
      if (message.type !== "start") throw new Error(`expected a start message, found ${message.type}`);
      if (message.knownEntries === 0) throw new Error("the start message announces no entries, not even the input");
      this.#start = message;
      return;
    }
    const { type } = message;
    const index = this.#journal.length;
    if (type === "start" || type === "commandAck" || type === "runAck" || (type === "input") !== (index === 0)) {
      throw new Error(`entry ${index} of the journal cannot be ${type}`);
    }
    if (this.#journal.push(message) < this.#start.knownEntries) return;
    this.#attempt = new ServedAttempt(this.#call, this.#start, this.#journal.splice(0));
  }

  #fail(status: number, reason: string): void {
    if (this.#done) return;
    this.#done = true;
    const message = `Cannot read the request: ${reason}`;
    if (this.#attempt) this.#attempt.fail(failureCodes.protocolViolation, message);
    else this.#reject(status, message);
  }
}

function deliver(attempt: ServedAttempt, message: RuntimeMessage): void {
  if (message.type === "commandAck") return;
  if (message.type === "runAck") attempt.acknowledgeRun(message.completionId);
  else if (message.type !== "start" && isNotification(message)) attempt.notify(message);
  else throw new Error(`expected a notification after the journal, found ${message.type}`);
}
