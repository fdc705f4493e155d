/** The stored form of events. Order is part of the format: see `codecs.ts`. */
import type { Event } from "../engine/events.ts";
import { constant, list, number, oneOf, text, union } from "./codecs.ts";
import { awaiting, entry, outcome } from "./journal.ts";
import {
  admission,
  cursor,
  failures,
  inboxItem,
  listener,
  message,
  progress,
  stateEntries,
  storedRecord,
  timer,
  undeliverable,
  valueEdit,
} from "./rows.ts";

const id = text;
const key = text;
const object = text;
const subscriptionId = text;
const atMs = number;
const kept = constant(true);

export const event = union<Event, "type">("type", {
  accepted: { admission, atMs },
  scheduled: { id, timer: key },
  started: { id, atMs },
  pinned: { id, deploymentId: text },
  recorded: { id, entry, copied: constant(true), atMs, kept },
  suspended: { id, awaiting, atMs },
  backedOff: { id, failures, timer: key, atMs },
  paused: { id, failures, atMs },
  attached: { id, listener },
  finished: { id, outcome, atMs },
  journalDropped: { id },
  purged: { id },
  enqueued: { object, item: inboxItem, atMs },
  dequeued: { object, sequence: number },
  writerChanged: { object, writer: id },
  stateReplaced: { object, state: stateEntries, by: oneOf({ operator: 0, purge: 1 }), atMs, kept },
  promiseAwaited: { object, key, listener },
  promiseCompleted: { object, key, outcome },
  promisesDropped: { object },
  timerSet: { key, timer },
  expirySet: { key, id },
  timerRemoved: { key },
  messageQueued: { to: number, message },
  messagesDelivered: { to: number, end: number },
  messagesReceived: { from: number, end: number },
  recordPublished: { topic: text, record: storedRecord },
  topicTrimmed: { topic: text, first: number },
  logCursorMoved: { subscriptionId, offset: number },
  cursorMoved: { subscriptionId, topicPartition: number, cursor },
  progressSaved: { subscriptionId, topicPartition: number, progress },
  startsChosen: { subscriptionId, offsets: list(number) },
  undeliverableKept: { subscriptionId, record: undeliverable },
  undeliverableDropped: { subscriptionId, sequences: list(number) },
  subscriptionForgotten: { subscriptionId },
  valueEdited: { object, edit: valueEdit, atMs, kept },
  historyExpirySet: { object, key },
  historyTrimmed: { object, firstPage: number },
  watched: { id },
});
