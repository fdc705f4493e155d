import type { SdkMessage } from "../protocol/attempt.ts";
import { MessageWriter } from "../wire/messages.ts";
import { contentTypeOf, type ProtocolVersion } from "../wire/version.ts";
import { type Reply, serverHeader } from "./exchange.ts";

type Hint = Extract<SdkMessage, { type: "awaiting" }>;

/** Writes the response of one attempt. All that is sent in one turn of the event loop leaves in one write. */
export class AttemptWriter {
  readonly #reply: Reply;
  readonly #messages: MessageWriter;
  readonly #version: ProtocolVersion;
  /** Only the last of a turn is still true, and so worth describing. */
  #hint: Hint | undefined;
  #waiters: (() => void)[] = [];
  #writesInFlight = 0;
  #flush: NodeJS.Immediate | undefined;

  constructor(reply: Reply, version: ProtocolVersion) {
    this.#reply = reply;
    this.#version = version;
    this.#messages = new MessageWriter(version);
    reply.head(200, { ...serverHeader, "content-type": contentTypeOf(version) });
  }

  /** Throws for a message that the version cannot carry. */
  write(message: SdkMessage, requestsAck = false): void {
    if (message.type === "awaiting") {
      if (this.#version < 7) return;
      this.#hint = message;
    } else {
      this.#hint = undefined;
      this.#messages.write(message, requestsAck);
    }
    this.#schedule();
  }

  dropHint(): void {
    this.#hint = undefined;
  }

  /** Calls back once all that was written has left, and never if the response ends first. */
  whenSent(callback: () => void): void {
    this.#waiters.push(callback);
    this.#schedule();
  }

  end(): void {
    clearImmediate(this.#flush);
    this.#waiters = [];
    this.#reply.end(this.#messages.take());
  }

  #schedule(): void {
    this.#flush ??= setImmediate(() => {
      this.#flush = undefined;
      this.#writeHint();
      if (this.#messages.isEmpty) return this.#release();
      this.#writesInFlight++;
      this.#reply.write(this.#messages.take(), () => {
        this.#writesInFlight--;
        this.#release();
      });
    });
  }

  #writeHint(): void {
    if (!this.#hint) return;
    const { awaiting, running } = this.#hint;
    this.#hint = undefined;
    if (awaiting.completions.length + awaiting.signals.length + awaiting.nested.length === 0) return;
    this.#messages.write({ type: "awaiting", awaiting, running });
  }

  #release(): void {
    if (this.#writesInFlight > 0 || !this.#messages.isEmpty) return;
    for (const waiter of this.#waiters.splice(0)) waiter();
  }
}
