import { expect } from "vitest";

export function retryCases({ it, world, call, post, send, result, operate, reaches, faults, store }) {
  const gaps = (key) => world.notes(key).flatMap((time, index, all) => (index > 0 ? [time - all[index - 1]] : []));

  it("retries a failing step, and not the steps before it", async (key) => {
    expect(await call(`${faults}/twice`, key)).toBe("third time");
    expect([world.count(`${key}/before`), world.count(key)]).toEqual([1, 3]);
  });

  it("ends a step after its last attempt", async (key) => {
    const outcome = await call(`${faults}/boundedStep`, { key, maxRetryAttempts: 3 });
    expect(outcome).toEqual({ code: 500, message: expect.stringContaining("out of order") });
    expect(world.count(key)).toBe(3);
  });

  it("ends a step after its time for retries", async (key) => {
    const outcome = await call(`${faults}/boundedStep`, { key, maxRetryDuration: 100 });
    expect(outcome).toEqual({ code: 500, message: expect.stringContaining("out of order") });
  });

  it("waits as long as a retryable error asks", async (key) => {
    await call(`${faults}/hinted`, key);
    expect(gaps(key)[0]).toBeGreaterThanOrEqual(390);
  });

  it("lets the delay between attempts grow", async (key) => {
    await post(`${faults}/growing`, key);
    // Jitter may take a part off each delay.
    expect(gaps(key)[0]).toBeGreaterThanOrEqual(50);
    expect(gaps(key)[1]).toBeGreaterThanOrEqual(150);
  });

  it("fails with the last error when the attempts are used up", async (key) => {
    const { status, json } = await post(`${faults}/thenKill`, key);
    expect([status, json.message]).toEqual([500, expect.stringContaining("out of order")]);
    expect(world.count(key)).toBe(3);
  });

  for (const [handler, cause, attempts] of [
    ["thenPause", "the attempts are used up", 3],
    ["pausing", "a step asks for it", 1],
    ["mismatchPauses", "a replay departs from its journal", undefined],
  ]) {
    it(`pauses when ${cause}, and goes on when resumed`, async (key) => {
      const id = await send(`${faults}/${handler}`, key);
      await reaches(id, "paused");
      if (attempts) expect(world.count(key)).toBe(attempts);
      world.note(`${key}/mended`);
      await operate(id, "resume");
      expect(await result(id)).toBe("mended");
    });
  }

  it("fails with code 570 when a replay departs from its journal, if told to", async (key) => {
    expect((await post(`${faults}/mismatchFails`, key)).json).toMatchObject({ code: 570 });
  });

  it("does not retry an error that the handler's options make terminal", async (key) => {
    expect((await post(`${faults}/converted`, key)).json).toMatchObject({ code: 418, message: "out of order" });
    expect(world.count(key)).toBe(1);
  });

  it("aborts and retries a step that fails once and then hangs, and frees the key", async (key) => {
    const id = await send(`${store}/${key}/hang`);
    expect(await call(`${store}/${key}/append`, "next")).toEqual(["next"]);
    expect(await result(id)).toBe("done");
  });
}
