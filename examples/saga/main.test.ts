import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("a rollback goes on after a crash, and nothing is booked again", async () => {
  const first = await startExample("saga");
  await first.waitFor(/cancelling the hotel/);
  const second = await first.restart();
  await second.waitFor(/rolled back: .*declined/);
  expect(second.output()).not.toMatch(/booked|cancelling the car/);
  expect(first.output() + second.output()).toMatch(/cancelling the car.*cancelling the hotel.*cancelling the flight/s);
});
