import { expect, test } from "vitest";
import { findFaults, formatAudit } from "./audit.ts";

const soundBooks = () => ({
  orders: [
    { id: "eaten", totalCents: 900, status: "DELIVERED", hasEnded: true },
    { id: "refunded", totalCents: 500, status: "CANCELLED", hasEnded: true },
    { id: "declined", totalCents: 700, status: "REJECTED", hasEnded: true },
  ],
  charges: [
    { orderId: "eaten", amountCents: 900, status: "approved" },
    { orderId: "refunded", amountCents: 500, status: "approved" },
    { orderId: "declined", amountCents: 700, status: "declined" },
  ],
  refunds: [{ orderId: "refunded", amountCents: 500 }],
  stock: [{ product: "soup", before: 5, pickedUp: 2, after: 3 }],
  jobs: [
    { orderId: "a", driverId: "one", from: 0, until: 10 },
    { orderId: "b", driverId: "one", from: 10, until: 20 },
    { orderId: "c", driverId: "two", from: 5, until: 15 },
  ],
});

test("sound books pass", () => {
  expect(findFaults(soundBooks())).toEqual([]);
  expect(formatAudit(soundBooks(), [])).toMatch(/Net in the ledger +900 cents\nValue delivered +900 cents/);
});

test.each([
  ["eaten was charged 2 times", ({ charges }) => charges.push(charges[0])],
  ["for 900 cents, but was charged 0", ({ charges }) => charges.shift()],
  ["for 900 cents, but was charged 899", ({ charges }) => charges[0].amountCents--],
  ["charged 900 and refunded 1", ({ refunds }) => refunds.push({ orderId: "eaten", amountCents: 1 })],
  ["charged 500 and refunded 0", ({ refunds }) => refunds.pop()],
  ["charged 500 and refunded 1000", ({ refunds }) => refunds.push(refunds[0])],
  ["charged 0 and refunded 700", ({ refunds }) => refunds.push({ orderId: "declined", amountCents: 700 })],
  ["eaten is in the ledger, but was never placed", ({ orders }) => orders.shift()],
  ["eaten was lost", ({ orders }) => Object.assign(orders[0], { status: null })],
  ["eaten is still CREATED", ({ orders }) => Object.assign(orders[0], { status: "CREATED", hasEnded: false })],
  ["but has 2 left", ({ stock }) => stock[0].after--],
  ["but has -1 left", ({ stock }) => Object.assign(stock[0], { pickedUp: 6, after: -1 })],
  ["two still holds c", ({ jobs }) => Object.assign(jobs[2], { until: Infinity })],
  ["one held a and b at once", ({ jobs }) => jobs[1].from--],
])("the audit finds: %s", (fault, spoil) => {
  const books = soundBooks();
  spoil(books);
  expect(findFaults(books)).toEqual([expect.stringContaining(fault)]);
});
