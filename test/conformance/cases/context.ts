import { expect } from "vitest";
import { eventually } from "../driver.ts";

export function contextCases({ it, mode, world, call, post, send, result, attach, noted, reaches, tools, store }) {
  it("runs each step once, and journals values and terminal errors", async (key) => {
    expect(await call(`${tools}/steps`, key)).toEqual([1, 2, 3, { code: 422, message: "no" }, {}]);
    expect(world.notes(key)).toEqual(["a", "b", "c"]);
    // This also shows that the mode is in force.
    if (mode.suspends) expect(world.count(`${key}/attempts`)).toBeGreaterThan(3);
    else expect(world.count(`${key}/attempts`)).toBe(1);
  });

  it("draws the same numbers and times in every attempt, and others in another invocation", async (key) => {
    const drawn = await call(`${tools}/chance`, key);
    expect(world.notes(key)).toEqual([drawn, drawn]);
    expect(drawn[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    expect((await call(`${tools}/chance`, key))[0]).not.toBe(drawn[0]);
  });

  it("never ends a sleep early", async () => {
    const check = async (ms) => expect(await call(`${tools}/sleep`, ms)).toBeGreaterThanOrEqual(ms);
    await Promise.all([0, 500, 1500].map(check));
  });

  it("combines durable promises", async () => {
    expect(await call(`${tools}/combine`)).toEqual({
      all: [1, 2, 3],
      allFailing: { code: 422, message: "no" },
      race: "first",
      any: "good",
      allSettled: ["rejected", "fulfilled"],
      inTime: "in time",
      late: 408,
    });
  });

  it("gathers many calls", async () => {
    expect(await call(`${tools}/fanOut`, 12)).toEqual([...Array(12).keys()]);
  });

  it("calls private handlers, objects and workflows", async (key) => {
    expect(await call(`${tools}/clients`, key)).toEqual(["hidden", ["a"], { value: "go" }, 409]);
  });

  it("hands a callee's terminal error to its caller", async () => {
    const error = { code: 402, metadata: { reason: "expired" } };
    expect(await call(`${tools}/relayError`, error)).toEqual({ ...error, message: "declined" });
  });

  it("shows a handler its request", async () => {
    const answer = await post(`${tools}/request`, [1], { "x-note": "hello" });
    const id = answer.headers["x-restate-id"];
    expect(answer.json).toEqual({ id, header: "hello", body: "[1]" });
  });

  it.onlyPerdure("Restate needs an experimental setting", "shows a handler its idempotency key", async (key) => {
    expect(await call(`${tools}/request`, 1, { "idempotency-key": key })).toMatchObject({ idempotencyKey: key });
  });

  it.onlyPerdure("Restate needs an experimental setting", "gives a scope its own keys", async (key) => {
    await call(`${store}/${key}/append`, "outside");
    expect(await call(`${tools}/scoped`, key)).toEqual({ list: ["inside"], scope: "tenant", limitKey: "group" });
    expect(await call(`restate/scope/tenant/call/${store}/${key}/dump`)).toEqual({ list: ["inside"] });
  });

  it("tells a caller its callee's id, and passes headers on", async () => {
    const { id, seen } = await call(`${tools}/callId`);
    expect(seen).toEqual({ id, header: "passed on", body: "1" });
  });

  it("shares an idempotency key between handlers and ingress", async (key) => {
    const request = { service: tools, method: "count", parameter: key, idempotencyKey: key };
    expect(await call(`${tools}/relay`, request)).toEqual({ value: 1 });
    expect(await call(`${tools}/relay`, request)).toEqual({ value: 1 });
    expect(await call(`${tools}/count`, key, { "idempotency-key": key })).toBe(1);
    expect(await result(await call(`${tools}/dispatch`, request))).toBe(1);
  });

  it("delivers sends and calls in the sender's order", async (key) => {
    expect(await call(`${tools}/sendMany`, { key, count: 6 })).toEqual([0, 1, 2, 3, 4, 5, "last"]);
  });

  it("holds a delayed send back, without blocking its key", async (key) => {
    const append = (parameter, delay) => ({ service: store, method: "append", key, parameter, delay });
    const far = await call(`${tools}/dispatch`, append("far", { days: 3 * 365 }));
    await reaches(far, "scheduled");
    const before = Date.now();
    await call(`${tools}/dispatch`, append("near", 300));
    await eventually(async () => expect(await call(`${store}/${key}/dump`)).toEqual({ list: ["near"] }));
    expect(Date.now() - before).toBeGreaterThanOrEqual(300);
  });

  it("attaches to another invocation, before and after its end", async (key) => {
    const id = await send(`${tools}/wait`, key);
    const early = await send(`${tools}/attach`, id);
    await call(`${tools}/resolve`, { id: await noted(key), value: 7 });
    expect(await result(early)).toEqual({ value: { value: 7 } });
    expect(await call(`${tools}/attach`, id)).toEqual({ value: { value: 7 } });
  });

  for (const handler of ["cancel", "cancelByReference"]) {
    it(`cancels another invocation (${handler})`, async (key) => {
      const id = await send(`${tools}/nest`, { key, depth: 0 });
      await noted(`${key}/0`);
      await call(`${tools}/${handler}`, id);
      expect((await attach(id)).json).toMatchObject({ code: 409 });
    });
  }

  it("lets a handler listen for its cancellation, and pass it on", async (key) => {
    const id = await send(`${tools}/listen`, key);
    const callee = await noted(`${key}/0`);
    await call(`${tools}/cancel`, id);
    expect(await result(id)).toEqual({ cancelled: [callee], code: 409 });
  });

  it("sends through each kind of client, and attaches to what it sent", async (key) => {
    expect(await call(`${tools}/sendClients`, key)).toEqual(["service", "described", { value: "workflow" }]);
  });

  it("tells a replay from a first run", async (key) => {
    await call(`${tools}/processing`, key);
    expect(world.notes(key)).toEqual([true, false]);
  });

  it("rejects an awakeable from a handler with code 500", async (key) => {
    const id = await send(`${tools}/wait`, key);
    await call(`${tools}/reject`, await noted(key));
    expect(await result(id)).toEqual({ code: 500, message: "no" });
  });

  it("keeps the value of an awakeable that is resolved before its wait", async (key) => {
    const id = await send(`${tools}/waitLater`, key);
    const [early, gate] = await noted(key);
    expect((await post(`restate/awakeables/${early}/resolve`, "early")).status).toBe(202);
    await call(`restate/awakeables/${gate}/resolve`, null);
    expect(await result(id)).toBe("early");
  });

  it.onlyPerdure(
    "Restate lets the second value win",
    "keeps the first value of an awakeable that is resolved twice",
    async (key) => {
      const id = await send(`${tools}/waitLater`, key);
      const [early, gate] = await noted(key);
      for (const value of ["first", "second"]) await call(`restate/awakeables/${early}/resolve`, value);
      await call(`restate/awakeables/${gate}/resolve`, null);
      expect(await result(id)).toBe("first");
    },
  );

  it("delivers named signals in order", async (key) => {
    const id = await send(`${tools}/receive`, key);
    await noted(key);
    await call(`${tools}/signal`, id);
    expect(await result(id)).toEqual(["one", "two", { code: 500, message: "no" }]);
  });
}
