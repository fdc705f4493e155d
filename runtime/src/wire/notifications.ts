import type { Completable, Notification } from "../protocol/journal.ts";
import type { FieldReader } from "./field-reader.ts";
import type { FieldWriter } from "./field-writer.ts";
import { readResult, readSignalId, writeKeys, writeResult, writeSignal } from "./parts.ts";

/** A completion has one type of frame for each command that it may answer. */
type Kind = Completable | Exclude<Notification["type"], "completion">;

const codes = {
  getLazyState: 0x8002,
  stateKeys: 0x8006,
  getPromise: 0x8009,
  peekPromise: 0x800a,
  completePromise: 0x800b,
  sleep: 0x800c,
  call: 0x800d,
  invocationId: 0x800e,
  run: 0x8011,
  attach: 0x8012,
  getOutput: 0x8013,
  signal: 0xfbff,
} as const satisfies Record<Kind, number>;

export const notificationKinds: ReadonlyMap<number, Kind> = new Map(
  Object.entries(codes).map(([kind, code]) => [code, kind as Kind]),
);

/** Gives the frame's type. */
export function writeNotification(out: FieldWriter, notification: Notification): number {
  switch (notification.type) {
    case "completion":
      writeResult(out.number(1, notification.completionId), 5, notification.result);
      return codes[notification.of];
    case "invocationId":
      out.number(1, notification.completionId).string(16, notification.invocationId);
      break;
    case "stateKeys":
      writeKeys(out.number(1, notification.completionId), 17, notification.keys);
      break;
    case "signal":
      writeSignal(out, notification.signal, notification.result);
      break;
  }
  return codes[notification.type];
}

export function readNotification(kind: Kind, fields: FieldReader): Notification {
  if (kind === "signal") return { type: kind, signal: readSignalId(fields), result: readResult(fields, 5) };
  const completionId = fields.uint32(1);
  if (kind === "invocationId") return { type: kind, completionId, invocationId: fields.string(16) };
  if (kind === "stateKeys") return { type: kind, completionId, keys: fields.message(17).strings(1) };
  return { type: "completion", of: kind, completionId, result: readResult(fields, 5) };
}
