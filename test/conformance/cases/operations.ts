import { expect } from "vitest";
import { eventually } from "../driver.ts";

export function operationCases(kit) {
  const { it, mode, world, call, send, result, attach, noted, admin, operate, invocation, reaches } = kit;
  const { tools, store, flow, faults } = kit;
  const codeOf = async (id) => (await attach(id)).json.code;
  const statusOf = async (id, operation) => (await admin("PATCH", `invocations/${id}/${operation}`)).status;
  const release = (awakeable) => call(`restate/awakeables/${awakeable}/resolve`, null);

  async function startNest(key) {
    await send(`${tools}/nest`, { key, depth: 2 });
    return Promise.all([2, 1, 0].map((depth) => noted(`${key}/${depth}`)));
  }

  it("cancels a tree of calls, and each undoes its work", async (key) => {
    const ids = await startNest(key);
    await operate(ids[0], "cancel");
    expect(await Promise.all(ids.map(codeOf))).toEqual([409, 409, 409]);
    expect(world.notes(`${key}/undone`).sort()).toEqual([0, 1, 2]);
  });

  it("kills a tree of calls, and none undoes its work", async (key) => {
    const ids = await startNest(key);
    await operate(ids[0], "kill");
    expect(await Promise.all(ids.map(codeOf))).toEqual([409, 409, 409]);
    expect(world.notes(`${key}/undone`)).toEqual([]);
  });

  it("does nothing when a cancelled sleeper's time comes, and keeps a sleep of 30 days", async (key) => {
    const long = await send(`${tools}/sleep`, 30 * 86_400_000);
    const id = await send(`${tools}/nest`, { key, depth: 0, ms: 2000 });
    await noted(`${key}/0`);
    // On a stalled machine the sleep may be over already. Then, too, nothing may happen a second time.
    expect([200, 202, 409]).toContain(await statusOf(id, "cancel"));
    const before = [(await attach(id)).text, world.count(`${key}/finished`), world.count(`${key}/undone`)];
    await call(`${tools}/sleep`, 2000);
    expect([(await attach(id)).text, world.count(`${key}/finished`), world.count(`${key}/undone`)]).toEqual(before);
    // Perdure suspends such a sleeper at once, and Restate after its inactivity timeout.
    expect(mode.suspends ? ["suspended"] : ["running", "suspended"]).toContain((await invocation(long)).status);
  });

  it("cancels queued and scheduled invocations before they run", async (key) => {
    await send(`${store}/${key}/hold`);
    const awakeable = await noted(key);
    const ids = [await send(`${store}/${key}/append`, 1), await send(`${store}/${key}/append`, 2, "1h")];
    expect(await Promise.all(ids.map((id) => invocation(id)))).toEqual([
      { status: "pending" },
      { status: "scheduled" },
    ]);
    for (const id of ids) expect(await statusOf(id, "cancel")).toBe(200);
    await release(awakeable);
    expect(await call(`${store}/${key}/append`, 3)).toEqual([3]);
  });

  it.onlyPerdure(
    "Restate first waits out the delay",
    "hands a cancellation to a handler that is backing off",
    async (key) => {
      const id = await send(`${faults}/backingOff`, key);
      await reaches(id, "backing-off");
      await operate(id, "cancel");
      expect(await result(id)).toMatchObject({ code: 409 });
    },
  );

  it("starts no attempt after many failing invocations are killed", async (key) => {
    const ids = await Promise.all(Array.from({ length: 6 }, () => send(`${faults}/forever`, key)));
    await eventually(() => expect(world.count(key)).toBeGreaterThan(ids.length));
    await Promise.all(ids.map((id) => operate(id, "kill")));
    expect(new Set(await Promise.all(ids.map(codeOf)))).toEqual(new Set([409]));
    // An attempt may have been on its way, but none may follow it.
    const atKill = world.count(key);
    await call(`${tools}/sleep`, 500);
    expect(world.count(key)).toBeLessThanOrEqual(atKill + ids.length);
  });

  it("frees a key when its writer is killed, and keeps what it had set", async (key) => {
    const id = await send(`${store}/${key}/hold`);
    await eventually(async () => expect(await call(`${store}/${key}/dump`)).toEqual({ phase: "holding" }));
    await operate(id, "kill");
    await call(`${store}/${key}/append`, 1);
    expect(await call(`${store}/${key}/dump`)).toEqual({ phase: "holding", list: [1] });
  });

  if (!mode.suspends) {
    it("keeps the lock of a paused writer, and what arrives for it", async (key) => {
      const id = await send(`${store}/${key}/hold`);
      const awakeable = await noted(key);
      await operate(id, "pause");
      await reaches(id, "paused");
      const next = await send(`${store}/${key}/append`, 1);
      await release(awakeable);
      expect([await invocation(id), await invocation(next)]).toEqual([{ status: "paused" }, { status: "pending" }]);
      await operate(id, "resume");
      expect([await result(id), await result(next)]).toEqual([{ phase: "released" }, [1]]);
    });
  }

  it("pauses an invocation that is backing off, and retries it at once when resumed", async (key) => {
    const id = await send(`${faults}/backingOff`, key);
    await reaches(id, "backing-off");
    await operate(id, "pause");
    await reaches(id, "paused");
    world.note(`${key}/mended`);
    await operate(id, "resume");
    expect(await result(id)).toEqual({ value: "mended" });
  });

  it("purges a workflow with its state and promises, so that it can run again", async (key) => {
    const id = await send(`${flow}/${key}/run`);
    expect(await statusOf(id, "purge")).toBe(409);
    await call(`${flow}/${key}/resolve`, 1);
    await result(id);
    await operate(id, "purge");
    expect((await attach(id)).status).toBe(404);
    expect([await call(`${flow}/${key}/dump`), await call(`${flow}/${key}/peek`)]).toEqual([{}, {}]);
    await call(`${flow}/${key}/resolve`, 2);
    expect(await call(`${flow}/${key}/run`)).toEqual({ value: 2 });
  });

  it("restarts a failed invocation as a new one, from the top or after a step", async (key) => {
    const id = await send(`${faults}/terminal`, key);
    expect(await codeOf(id)).toBe(500);
    world.note(`${key}/mended`);
    expect(await result((await operate(id, "restart-as-new")).new_invocation_id)).toBe(2);
    expect(await result((await operate(id, "restart-as-new?from=1")).new_invocation_id)).toBe(1);
    expect(await codeOf(id)).toBe(500);
  });

  it("refuses operations that do not fit the invocation", async (key) => {
    const [done, running] = [await send(`${tools}/echo`, 1), await send(`${tools}/wait`, key)];
    await result(done);
    const statuses = async (id, operations) => Promise.all(operations.map((operation) => statusOf(id, operation)));
    const all = ["cancel", "kill", "pause", "resume", "purge", "purge-journal", "restart-as-new"];
    expect(await statuses(done, all.slice(0, 4))).toEqual([409, 409, 409, 409]);
    expect(await statuses(running, all.slice(4))).toEqual([409, 409, 409]);
    await operate(done, "purge-journal");
    expect([await result(done), await statusOf(done, "restart-as-new")]).toEqual([1, 410]);
    await operate(done, "purge");
    expect(await statuses(done, all)).toEqual(all.map(() => 404));
    expect(await statuses("nonsense", all)).toEqual(all.map(() => 400));
  });

  it("replaces all state with a patch, after the current writer", async (key) => {
    const id = await send(`${store}/${key}/hold`);
    const awakeable = await noted(key);
    const patch = { object_key: key, new_state: { patched: [...Buffer.from("true")] } };
    expect((await admin("POST", `services/${store}/state`, patch)).status).toBe(202);
    await release(awakeable);
    expect(await result(id)).toEqual({ phase: "released" });
    await eventually(async () => expect(await call(`${store}/${key}/dump`)).toEqual({ patched: true }));
  });
}
