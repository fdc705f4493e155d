import { expect } from "vitest";
import { eventually } from "../driver.ts";

export function stateCases({ it, call, post, send, result, noted, store, flow }) {
  it("keeps state for each key, whatever its names are", async (key) => {
    const entries = [
      ["a", 1],
      ["__proto__", { b: [2] }],
      ["ü/ 🍕", ""],
      ["no", false],
    ];
    await call(`${store}/${key}/set`, entries);
    expect(Object.entries(await call(`${store}/${key}/dump`)).sort()).toEqual(entries.sort());
    expect(await call(`${store}/${key}-other/dump`)).toEqual({});
  });

  it("drops a cleared name at once, and for good", async (key) => {
    await call(`${store}/${key}/set`, Object.entries({ a: 1, b: 2 }));
    expect(await call(`${store}/${key}/clear`, "a")).toMatchObject({ value: null });
    expect(await call(`${store}/${key}/dump`)).toEqual({ b: 2 });
    expect(await call(`${store}/${key}/clearAll`)).toEqual({ after: 1 });
    expect(await call(`${store}/${key}/dump`)).toEqual({ after: 1 });
  });

  it.onlyOurSdk(
    "Restate's SDK still lists it if state is eager",
    "leaves a cleared name out of the keys",
    async (key) => {
      await call(`${store}/${key}/set`, Object.entries({ a: 1, b: 2 }));
      expect((await call(`${store}/${key}/clear`, "a")).keys).toEqual(["b"]);
    },
  );

  it("has one writer for a key", async (key) => {
    const counts = await Promise.all(Array.from({ length: 5 }, () => call(`${store}/${key}/slowIncrement`)));
    expect(counts.sort()).toEqual([1, 2, 3, 4, 5]);
  });

  it("shows a shared handler what the waiting writer has set, and queues other writers in order", async (key) => {
    await send(`${store}/${key}/hold`);
    const awakeable = await noted(key);
    await send(`${store}/${key}/append`, 1);
    const last = await send(`${store}/${key}/append`, 2);
    await eventually(async () => expect(await call(`${store}/${key}/dump`)).toEqual({ phase: "holding" }));
    await call(`restate/awakeables/${awakeable}/resolve`, null);
    expect(await result(last)).toEqual([1, 2]);
  });

  it("gives a workflow's promise to all who wait, and refuses a second completion with 409", async (key) => {
    const waiters = [await send(`${flow}/${key}/run`), await send(`${flow}/${key}/wait`)];
    expect(await call(`${flow}/${key}/peek`)).toEqual({});
    expect(await call(`${flow}/${key}/resolve`, "yes")).toEqual({});
    expect(await Promise.all(waiters.map(result))).toEqual([{ value: "yes" }, "yes"]);
    expect(await call(`${flow}/${key}/resolve`, "again")).toMatchObject({ code: 409 });
    expect(await call(`${flow}/${key}/reject`)).toMatchObject({ code: 409 });
    expect(await call(`${flow}/${key}/peek`)).toEqual({ value: "yes" });
    expect(await call(`${flow}/${key}/dump`)).toEqual({ key });
  });

  it("keeps a promise that is rejected before the workflow starts, and runs the workflow once", async (key) => {
    await call(`${flow}/${key}/reject`);
    expect(await call(`${flow}/${key}/run`)).toEqual({ code: 500, message: "no" });
    expect(await call(`${flow}/${key}/peek`)).toEqual({ code: 500, message: "no" });
    expect((await post(`${flow}/${key}/run`)).status).toBe(409);
    expect(await post(`${flow}/${key}/run/send`)).toMatchObject({
      status: 202,
      json: { status: "PreviouslyAccepted" },
    });
  });
}
