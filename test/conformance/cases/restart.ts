import { expect } from "vitest";
import { eventually } from "../driver.ts";

export function restartCases({ it, driver, world, call, send, result, noted, invocation, sql }) {
  it("carries state, results, deadlines, queues and accepted awakeables over a restart", async (key) => {
    const idempotent = [`${key}/count`, { "idempotency-key": key }];
    await call("tools/count", ...idempotent);
    const sleeper = await send("tools/sleep", 30 * 86_400_000);
    const deadlines = () =>
      sql(`select entry_json from sys_journal where id = '${sleeper}' and entry_type = 'Command: Sleep'`);
    await eventually(async () =>
      expect(await deadlines()).toEqual([{ entry_json: expect.stringMatching(/"wake_up_time":\d+/) }]),
    );
    const before = await deadlines();
    const delayed = await send("tools/echo", 1, "1095d");
    await send(`store/${key}/hold`);
    const queued = await send(`store/${key}/append`, 1);
    await call(`restate/awakeables/${await noted(key)}/resolve`, null);

    await driver.restart();

    expect(await result(queued)).toEqual([1]);
    expect(await call(`store/${key}/dump`)).toEqual({ phase: "released", list: [1] });
    expect([await call("tools/count", ...idempotent), world.count(`${key}/count`)]).toEqual([1, 1]);
    expect(await deadlines()).toEqual(before);
    expect((await invocation(sleeper)).status).not.toBe("completed");
    expect(await invocation(delayed)).toEqual({ status: "scheduled" });
  });
}
