import { expect, test } from "vitest";
import { Chance, parseFailureRates } from "./failures.ts";

test("a seed fixes who is struck, at about the rate, and nobody is by default", () => {
  const orders = Array.from({ length: 2000 }, (_, index) => index);
  const struck = (chance) => orders.filter((order) => chance.strikes("driver-silent", order));
  const rates = parseFailureRates(" driver-silent = 0.25, payment-declined=1,", "RATES");
  expect(struck(new Chance(7, rates)).length / orders.length).toBeCloseTo(0.25, 1);
  expect(struck(new Chance(7, rates))).toEqual(struck(new Chance(7, rates)));
  expect(struck(new Chance(8, rates))).not.toEqual(struck(new Chance(7, rates)));
  expect(struck(new Chance())).toEqual([]);
});

test.each(["rain=1", "__proto__=1", "driver-silent", "driver-silent=", "driver-silent=2", "driver-silent=x"])(
  "%s is refused",
  (text) => expect(() => parseFailureRates(text, "RATES")).toThrow(/^RATES .*driver-silent/),
);
