import fc from "fast-check";
import { expect, test } from "vitest";
import { assign } from "./membership.ts";

const member = (id) => ({ id, address: `${id}:1` });
const ids = fc.uniqueArray(fc.constantFrom(..."abcdefgh", "__proto__"), { minLength: 1 });
const partitionCount = fc.integer({ min: 1, max: 40 });
const holdings = (owners) => Map.groupBy(owners.keys(), (partition) => owners[partition]);

test("every partition goes to a member, evenly, even if what they hold overlaps or does not exist", () => {
  const claims = fc.array(fc.uniqueArray(fc.nat(50)), { minLength: 9, maxLength: 9 });
  fc.assert(
    fc.property(ids, claims, partitionCount, (names, held, count) => {
      const { owners } = assign(names.map(member), new Map(names.map((id, index) => [id, held[index]])), count);
      const shares = names.map((id) => owners.filter((owner) => owner === id).length);
      expect([owners.length, shares.reduce((sum, share) => sum + share)]).toEqual([count, count]);
      expect(Math.max(...shares) - Math.min(...shares)).toBeLessThanOrEqual(1);
    }),
  );
});

test("a join moves only the newcomer's share, a leave only the leaver's, and no change nothing", () => {
  fc.assert(
    fc.property(ids, partitionCount, (names, count) => {
      const few = names.map(member);
      const first = assign(few, new Map(), count).owners;
      expect(assign(few.toReversed(), holdings(first), count).owners).toEqual(first);
      const joined = assign([member("new"), ...few], holdings(first), count).owners;
      expect(joined.map((owner, partition) => (owner === "new" ? first[partition] : owner))).toEqual(first);
      const left = assign([member("new"), ...few.slice(1)], holdings(joined), count).owners;
      expect(left.map((owner, partition) => (joined[partition] === names[0] ? names[0] : owner))).toEqual(joined);
    }),
  );
});
