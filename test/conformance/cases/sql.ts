import { expect } from "vitest";
import { eventually, literal } from "../driver.ts";

export function sqlCases({ it, call, post, send, result, noted, admin, sql, invocation, reaches }) {
  it("gives state, with binary values as hex and without null columns", async (unique) => {
    const key = `it's ${unique}`;
    await call(`store/${encodeURIComponent(key)}/append`, 1);
    const where = `service_name = 'store' and service_key = ${literal(key)}`;
    expect(await sql(`select scope, key, value, value_utf8 from state where ${where}`)).toEqual([
      { key: "list", value: "5b315d", value_utf8: "[1]" },
    ]);
  });

  it("describes an invocation and its journal", async (key) => {
    const id = await send(`store/${key}/slowIncrement`);
    await result(id);
    const columns =
      "status, target, target_service_ty, target_service_key, invoked_by, completion_result, journal_size";
    expect(await invocation(id, columns)).toEqual({
      status: "completed",
      target: `store/${key}/slowIncrement`,
      target_service_ty: "virtual_object",
      target_service_key: key,
      invoked_by: "ingress",
      completion_result: "success",
      journal_size: 6,
    });
    const journal = await sql(`select entry_type from sys_journal where id = '${id}' order by index`);
    expect(journal.map((row) => row.entry_type)).toEqual([
      "Command: Input",
      "Command: GetEagerState",
      "Command: Sleep",
      "Notification: Sleep",
      "Command: SetState",
      "Command: Output",
    ]);
  });

  it("tells why an invocation failed or is being retried", async (key) => {
    const failed = (await post("tools/fail", { code: 402 })).headers["x-restate-id"];
    expect(await invocation(failed, "completion_result, completion_failure")).toEqual({
      completion_result: "failure",
      completion_failure: "[402] declined",
    });
    const retried = await send("faults/backingOff", key);
    await reaches(retried, "backing-off");
    expect(await invocation(retried, "retry_count, last_failure")).toEqual({
      retry_count: 1,
      last_failure: expect.stringContaining("out of order"),
    });
  });

  it("names an invocation's caller", async () => {
    const { headers, json } = await post("tools/callId");
    expect(await invocation(json.id, "invoked_by, invoked_by_id, invoked_by_target")).toEqual({
      invoked_by: "service",
      invoked_by_id: headers["x-restate-id"],
      invoked_by_target: "tools/callId",
    });
  });

  it("lists a key's queue", async (key) => {
    await send(`store/${key}/hold`);
    await noted(key);
    const ids = [await send(`store/${key}/append`, 1), await send(`store/${key}/append`, 2)];
    const queue = `select id from sys_inbox where service_name = 'store' and service_key = '${key}' order by sequence_number`;
    expect(await sql(queue)).toEqual(ids.map((id) => ({ id })));
    const statuses = `select status, count(*) as n from sys_invocation_status where target_service_key = '${key}'`;
    expect(await sql(`${statuses} group by status order by n`)).toEqual([
      { status: "invoked", n: 1 },
      { status: "inboxed", n: 2 },
    ]);
  });

  it("lists a workflow's promises", async (key) => {
    const query = `select key, completed, completion_success_value_utf8 as value from sys_promise where service_key = '${key}'`;
    await send(`flow/${key}/run`);
    await eventually(async () => expect(await sql(query)).toEqual([{ key: "go", completed: false }]));
    await call(`flow/${key}/resolve`, 1);
    expect(await sql(query)).toEqual([{ key: "go", completed: true, value: "1" }]);
  });

  it("joins services with their deployments", async () => {
    const from = "sys_service s join sys_deployment d on s.deployment_id = d.id";
    expect(await sql(`select name, s.ty, public from ${from} where name in ('flow', 'private') order by name`)).toEqual(
      [
        { name: "flow", ty: "workflow", public: true },
        { name: "private", ty: "service", public: false },
      ],
    );
  });

  it("refuses a bad query with its cause", async () => {
    const { status, text } = await admin("POST", "query", { query: "select * from no_such_table" });
    expect(status).toBeGreaterThanOrEqual(400);
    expect(text).toContain("no_such_table");
  });
}
