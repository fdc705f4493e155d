import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { assign } from "../../cluster/membership.ts";
import { limits } from "../../limits.ts";
import { packAssignment, unpackAssignment } from "./packed-assignment.ts";

const hash = (text) => createHash("sha256").update(text).digest("hex");

test("the copies for a hundred nodes with the most partitions fill under half of a default message", () => {
  const members = Array.from({ length: 100 }, (_, index) => ({
    id: hash(`id ${index}`).slice(0, 12),
    address: `perdure-${hash(`host ${index}`).slice(0, 10)}.shop.svc.cluster.local:5122`,
  }));
  const { owners } = assign(members, new Map(), limits.partitionsMax);
  // Many rebalances leave the owners in no order, which compresses worst.
  const assignment = { members, owners: owners.map((_, partition) => owners[(partition * 389) % owners.length]) };
  const packed = packAssignment(assignment);
  expect(unpackAssignment(packed)).toEqual(assignment);
  expect(packed.length * members.length).toBeLessThan(2 ** 19);
});
