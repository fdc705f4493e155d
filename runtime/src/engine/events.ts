/** The facts that the log holds. An event's meaning is fixed by `evolve`, and never changes once it is released. */
import type { Awaiting, Entry, Outcome } from "../protocol/journal.ts";
import type {
  Admission,
  Cursor,
  Failures,
  InboxItem,
  Listener,
  Message,
  Progress,
  StateEntries,
  StoredRecord,
  Timer,
  Undeliverable,
  ValueEdit,
} from "./state.ts";

type EventOf<Type extends string, Fields> = Readonly<{ type: Type } & Fields>;

export type InvocationEvent =
  // The invocation exists, and has the status `queued` until another event says otherwise.
  | EventOf<"accepted", { admission: Admission; atMs: number }>
  | EventOf<"scheduled", { id: string; timer: string }>
  | EventOf<"started", { id: string; atMs: number }>
  | EventOf<"pinned", { id: string; deploymentId: string }>
  // A command that writes state has that effect too, unless it was `copied` from another journal.
  // Here and below, `kept` says that the object's history keeps the change.
  | EventOf<"recorded", { id: string; entry: Entry; copied?: true; atMs: number; kept?: true }>
  | EventOf<"suspended", { id: string; awaiting: Awaiting; atMs: number }>
  | EventOf<"backedOff", { id: string; failures: Failures; timer: string; atMs: number }>
  | EventOf<"paused", { id: string; failures: Failures | undefined; atMs: number }>
  | EventOf<"attached", { id: string; listener: Listener }>
  | EventOf<"finished", { id: string; outcome: Outcome; atMs: number }>
  | EventOf<"watched", { id: string }>
  | EventOf<"journalDropped", { id: string }>
  | EventOf<"purged", { id: string }>;

export type ObjectEvent =
  | EventOf<"enqueued", { object: string; item: InboxItem; atMs: number }>
  | EventOf<"dequeued", { object: string; sequence: number }>
  | EventOf<"writerChanged", { object: string; writer: string | undefined }>
  | EventOf<
      "stateReplaced",
      { object: string; state: StateEntries; by: "operator" | "purge"; atMs: number; kept?: true }
    >
  | EventOf<"valueEdited", { object: string; edit: ValueEdit; atMs: number; kept?: true }>
  | EventOf<"historyExpirySet", { object: string; key: string }>
  // Without `firstPage`, all of the history is gone.
  | EventOf<"historyTrimmed", { object: string; firstPage: number | undefined }>
  | EventOf<"promiseAwaited", { object: string; key: string; listener: Listener }>
  | EventOf<"promiseCompleted", { object: string; key: string; outcome: Outcome }>
  | EventOf<"promisesDropped", { object: string }>;

export type PartitionEvent =
  | EventOf<"timerSet", { key: string; timer: Timer }>
  | EventOf<"expirySet", { key: string; id: string }>
  | EventOf<"timerRemoved", { key: string }>
  | EventOf<"messageQueued", { to: number; message: Message }>
  | EventOf<"messagesDelivered", { to: number; end: number }>
  | EventOf<"messagesReceived", { from: number; end: number }>
  | EventOf<"recordPublished", { topic: string; record: StoredRecord }>
  | EventOf<"topicTrimmed", { topic: string; first: number }>;

export type SubscriptionEvent = { readonly subscriptionId: string } & (
  | EventOf<"logCursorMoved", { offset: number }>
  | EventOf<"cursorMoved", { topicPartition: number; cursor: Cursor }>
  | EventOf<"progressSaved", { topicPartition: number; progress: Progress }>
  | EventOf<"startsChosen", { offsets: readonly number[] }>
  | EventOf<"undeliverableKept", { record: Undeliverable }>
  | EventOf<"undeliverableDropped", { sequences: readonly number[] }>
  | { readonly type: "subscriptionForgotten" }
);

export type Event = InvocationEvent | ObjectEvent | PartitionEvent | SubscriptionEvent;
