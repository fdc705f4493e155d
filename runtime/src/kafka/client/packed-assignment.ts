/** Kafka keeps every member's copy of an assignment in one record of at most a megabyte, so it must be small. */
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import type { Assignment } from "../../cluster/membership.ts";

export const memberSchema = z.object({ id: z.string(), address: z.string() });
const assignmentSchema = z.object({ members: z.array(memberSchema), owners: z.array(z.string()) });

export function packAssignment(assignment: Assignment): Buffer {
  return deflateRawSync(JSON.stringify(assignment));
}

export function unpackAssignment(bytes: Uint8Array): Assignment {
  return assignmentSchema.parse(JSON.parse(inflateRawSync(bytes).toString()));
}
