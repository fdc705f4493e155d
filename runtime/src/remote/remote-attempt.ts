import { limits } from "../limits.ts";
import type { Attempt, AttemptStart, RuntimeLink, SdkMessage } from "../protocol/attempt.ts";
import { failureCodes, type Notification } from "../protocol/journal.ts";
import type { Clock } from "../timers/clock.ts";
import { type Frame, FrameReader } from "../wire/frames.ts";
import { decodeSdkMessage, MessageWriter, type RuntimeMessage } from "../wire/messages.ts";
import { contentTypeOf, type ProtocolVersion, versionOfContentType } from "../wire/version.ts";
import { Exchange, type ExchangeListener, type Pool, type RequestHead, type ResponseHead } from "./exchange.ts";
import { OpenWork } from "./open-work.ts";
import { contentTypeReason, reasonOf, statusReason } from "./reasons.ts";
import { startMessage } from "./start-message.ts";

/** What the attempts of one handler share. */
export interface RemoteHandler {
  readonly label: string;
  readonly version: ProtocolVersion;
  readonly isBidirectional: boolean;
  readonly pool: Pool;
  readonly clock: Clock;
  head(invocationId: string, traceHeaders: AttemptStart["traceHeaders"]): RequestHead;
}

/** It names nothing, since which of its open commands the handler awaits is not known. */
const presumedWait: SdkMessage = {
  type: "awaiting",
  awaiting: { combinator: "race", completions: [], signals: [], nested: [] },
  running: false,
};

/**
 * An attempt that runs on a deployment. A message joins the outgoing buffer only when what it tells is durable, and
 * the buffer is flushed in a microtask, so that all that one commit releases leaves in one write.
 */
export class RemoteAttempt implements Attempt, ExchangeListener {
  readonly #handler: RemoteHandler;
  readonly #runtime: RuntimeLink;
  readonly #invocationId: string;
  readonly #traceHeaders: AttemptStart["traceHeaders"];
  readonly #work: OpenWork;
  readonly #writer: MessageWriter;
  readonly #reader = new FrameReader();
  #exchange: Exchange | undefined;
  /** Once the attempt is over the runtime hears nothing more, though the response may still be draining. */
  #isOver = false;
  #isInputClosed: boolean;
  #isFlushPlanned = false;
  #isAccepted = false;
  /** A response other than 200, whose body is gathered to be quoted. */
  #refusal: { readonly head: ResponseHead; readonly body: Buffer[]; bytes: number } | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(handler: RemoteHandler, start: AttemptStart, runtime: RuntimeLink) {
    this.#handler = handler;
    this.#runtime = runtime;
    this.#invocationId = start.invocationId;
    this.#traceHeaders = start.traceHeaders;
    this.#work = new OpenWork(start.journal);
    this.#writer = new MessageWriter(handler.version);
    this.#isInputClosed = !handler.isBidirectional;
    try {
      // Now, because the state is a live map.
      this.#writer.write(startMessage(start, handler.version));
      for (const entry of start.journal) this.#writer.write(entry);
    } catch (error) {
      queueMicrotask(() => this.onFailure(`the journal cannot be sent to it: ${reasonOf(error)}`));
      return;
    }
    runtime.whenDurable(() => this.#planFlush());
  }

  notify(notification: Notification): void {
    const mayAck = this.#work.complete(notification) && notification.type === "completion";
    this.#sendWhenDurable(mayAck ? { type: "runAck", completionId: notification.completionId } : notification);
  }

  closeInput(): void {
    if (this.#isInputClosed) return;
    this.#runtime.whenDurable(() => {
      this.#isInputClosed = true;
      this.#planFlush();
    });
  }

  abort(): void {
    this.#isOver = true;
    this.#cancelTimer?.();
    this.#exchange?.cancel();
  }

  onResponse(head: ResponseHead): void {
    const { version, clock } = this.#handler;
    if (head.status !== 200) {
      this.#refusal = { head, body: [], bytes: 0 };
      this.#cancelTimer = clock.after(limits.refusalBodyMsMax, () => this.onEnd());
      this.#exchange?.write(undefined, true);
    } else if (versionOfContentType(head.headers["content-type"]) !== version) {
      this.#fail(failureCodes.protocolViolation, contentTypeReason(head, contentTypeOf(version)));
    } else {
      this.#isAccepted = true;
      this.#reportWait();
    }
  }

  onData(chunk: Buffer): void {
    if (this.#isOver) return;
    if (this.#refusal !== undefined) {
      this.#refusal.body.push(chunk);
      this.#refusal.bytes += chunk.length;
      if (this.#refusal.bytes >= limits.refusalBodyBytesMax) this.onEnd();
      return;
    }
    try {
      this.#reader.push(chunk, (frame) => this.#receive(frame));
    } catch (error) {
      if (!this.#isOver) this.#fail(failureCodes.protocolViolation, `it broke the protocol: ${reasonOf(error)}`);
    }
    this.#reportWait();
  }

  onEnd(): void {
    if (this.#isOver) this.abort();
    else if (this.#refusal !== undefined) this.onFailure("");
    else this.#fail(failureCodes.protocolViolation, this.#earlyEndReason());
  }

  onFailure(reason: string): void {
    this.#fail(failureCodes.internal, this.#refusal ? statusReason(this.#refusal.head, this.#refusal.body) : reason);
  }

  #receive(frame: Frame): void {
    if (this.#isOver) return;
    const message = decodeSdkMessage(frame, this.#handler.version);
    switch (message.type) {
      case "output":
      case "suspend":
      case "error":
      case "end":
        this.#drain();
        this.#runtime.send(message);
        break;
      case "awaiting":
        this.#work.noteWait();
        // The SDK speaks only of the runs that it awaits, and others may be going on.
        this.#runtime.send(this.#work.isRunning ? { ...message, running: true } : message);
        break;
      case "proposeRun":
        this.#work.propose(message.completionId, message.result, frame.requestsAck && this.#handler.version >= 7);
        this.#runtime.send(message);
        break;
      default: {
        const commandIndex = this.#work.commandCount;
        this.#work.record(message);
        this.#runtime.send(message);
        if (frame.requestsAck) this.#sendWhenDurable({ type: "commandAck", commandIndex });
      }
    }
  }

  #sendWhenDurable(message: RuntimeMessage): void {
    if (this.#isOver || this.#isInputClosed) return;
    this.#runtime.whenDurable(() => {
      if (this.#isOver || this.#isInputClosed) return;
      try {
        this.#writer.write(message);
        this.#planFlush();
      } catch (error) {
        this.#isInputClosed = true;
        queueMicrotask(() => this.onFailure(`a notification cannot be sent to it: ${reasonOf(error)}`));
      }
    });
  }

  #planFlush(): void {
    if (this.#isFlushPlanned) return;
    this.#isFlushPlanned = true;
    queueMicrotask(() => {
      this.#isFlushPlanned = false;
      try {
        if (!this.#isOver) this.#flush();
      } catch (error) {
        this.onFailure(reasonOf(error));
      }
    });
  }

  #flush(): void {
    const isFirst = this.#exchange === undefined;
    this.#exchange ??= new Exchange(this.#handler.head(this.#invocationId, this.#traceHeaders), this);
    this.#exchange.write(this.#writer.isEmpty ? undefined : this.#writer.take(), this.#isInputClosed);
    if (isFirst) this.#handler.pool.send(this.#exchange);
    else this.#reportWait();
  }

  /** Before V7 an SDK never says that it waits, and since then it may not say so again after a notification. */
  #reportWait(): void {
    if (!this.#isAccepted || this.#isOver || this.#isInputClosed) return;
    if (this.#work.seemsToWait) this.#runtime.send(presumedWait);
  }

  /** SDKs end their response only after the request has ended, and log a reset as an error. */
  #drain(): void {
    this.#isOver = true;
    this.#cancelTimer = this.#handler.clock.after(limits.deploymentDrainMsMax, () => this.abort());
    this.#exchange?.write(undefined, true);
  }

  #earlyEndReason(): string {
    try {
      this.#reader.end();
      return "its response ended without an output, a suspension or an error";
    } catch (error) {
      return reasonOf(error);
    }
  }

  #fail(code: number, reason: string): void {
    const wasOver = this.#isOver;
    this.abort();
    if (wasOver) return;
    const message = `the deployment at ${this.#handler.label} failed: ${reason}`;
    this.#runtime.send({ type: "error", error: { code, message }, transport: true });
  }
}
