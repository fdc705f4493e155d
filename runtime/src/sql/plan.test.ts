import { expect, test } from "vitest";
import { startFilled } from "./fixture.case.ts";

test("a query reads only the rows that it can depend on, and gives what it would give on all rows", async () => {
  const { query, read, holder } = await startFilled();
  const join = (kind) => `FROM state a ${kind} JOIN sys_keyed_service_status b ON a.service_key = b.service_key`;
  const cases = [
    ["SELECT * FROM state WHERE service_name = 'A' AND service_key = 'k3'", 1],
    ["SELECT * FROM State S WHERE 'k3' == s.SERVICE_KEY", 2],
    ["SELECT * FROM state WHERE service_name IN ('A', 'A', 'A/', '')", 40],
    ["SELECT * FROM state WHERE service_key = 'k1' OR service_key = 'k2'", 4],
    ["SELECT * FROM state WHERE service_key = 'k1' AND service_key = 'k2'", 0],
    ["SELECT * FROM state WHERE service_key = 'k1' OR value_utf8 = '7'", 80],
    ["SELECT * FROM state WHERE NOT (service_key = 'k1')", 80],
    ["SELECT * FROM state WHERE service_key IN ('k1', 'k' || '2')", 80],
    ["SELECT * FROM state WHERE service_key = 'K1' COLLATE nocase", 80],
    ["SELECT * FROM state s(a, b, service_key, service_name) WHERE service_key = 'A'", 80],
    ["SELECT * FROM state WHERE service_key = 'k1' UNION ALL SELECT * FROM state WHERE service_name = 'A'", 42],
    ["SELECT (SELECT count(*) FROM state) FROM state WHERE service_key = 'k1'", 80],
    ["SELECT key FROM state a WHERE service_key = 'k1' AND EXISTS (FROM sys_inbox WHERE a.service_name = 'B')", 82],
    ["WITH state AS (SELECT 'x' service_key) SELECT * FROM state WHERE service_key = 'x'", 0],
    ["WITH state AS (SELECT 'x' service_key FROM state) SELECT * FROM state WHERE service_key = 'x'", 80],
    ["WITH state AS (SELECT 1) SELECT * FROM public.state WHERE service_key = 'k1'", 2],
    [`SELECT * ${join("LEFT")} WHERE a.service_key = 'k1'`, 4],
    [`SELECT * ${join("FULL")} WHERE b.service_key = 'k1'`, 82],
    [`SELECT * ${join("LEFT")} AND a.service_key = 'k1' WHERE b.service_key IS NULL`, 160],
    [`SELECT * ${join("ANTI")} WHERE service_key = 'k1'`, 160],
    ["SELECT * FROM state FULL JOIN sys_inbox USING (service_key) WHERE service_key = 'k1'", 160],
    ["SELECT count(*) FROM (SELECT * FROM state LIMIT 3)", 40],
    ["SELECT count(*) FROM state LIMIT 3", 80],
    ["SELECT * FROM state JOIN sys_inbox USING (service_key) WHERE service_key = 'k1'", 4],
    ["SELECT count(*) FROM (SELECT * FROM state s LIMIT 500) WHERE s.service_key = 'k1'", 2],
    ["SELECT count(*) FROM (SELECT * REPLACE ('k1' AS service_key) FROM state LIMIT 500) WHERE service_key = 'k1'", 80],
    ["SELECT count(*) FROM (SELECT * FROM state ORDER BY service_key LIMIT 2) WHERE service_key = 'k1'", 80],
    [`SELECT * FROM sys_invocation WHERE id IN ('${holder}', 'no id')`, 1],
    [`SELECT j.* FROM sys_invocation i JOIN sys_journal j USING (id) WHERE i.id = '${holder}'`, 2],
    ["SELECT * FROM sys_invocation WHERE status != 'completed'", 2],
    ["SELECT * FROM sys_invocation_status WHERE status IN ('inboxed') AND target_service_name = 'A'", 2],
    ["SELECT * FROM sys_invocation WHERE status != 'pending'", 82],
    ["SELECT * FROM sys_invocation WHERE status != 'completed' OR target_service_key = 'k2'", 82],
    ["SELECT * FROM sys_invocation WHERE target_service_name = 'B' AND target_service_key = 'k2'", 1],
    ["SELECT * FROM sys_invocation WHERE target = 'B/k1' OR target LIKE 'B/k1/%'", 40],
    ["SELECT * FROM sys_invocation WHERE target LIKE '_/k1/%'", 82],
  ];
  const names = [
    "state",
    "sys_inbox",
    "sys_keyed_service_status",
    "sys_invocation",
    "sys_invocation_status",
    "sys_journal",
  ];
  const sorted = (rows) => rows.map((row) => JSON.stringify(Object.values(row))).sort();
  for (const [sql, rowsMax] of cases) {
    read.rows = 0;
    const narrowed = await query(sql);
    expect(read.rows, sql).toBeLessThanOrEqual(rowsMax);
    // A mention with no filter has the whole table loaded.
    const mentions = names.filter((name) => sql.toLowerCase().includes(name)).join(", ") || "state";
    const whole = await query(`WITH everything AS (SELECT 1 FROM ${mentions}) SELECT * FROM (${sql})`);
    expect(sorted(narrowed), sql).toEqual(sorted(whole));
  }
}, 120_000);

test("a filter on a key finds that key in every scope", async () => {
  const { node, query } = await startFilled();
  for (const scope of ["-a", "z"]) {
    const target = { service: "A", key: "k3", handler: "set", scope };
    await node.gateway.call({ target, input: Buffer.from("1"), headers: [] });
  }
  const rows = await query("SELECT scope FROM state WHERE service_name = 'A' AND service_key = 'k3' ORDER BY 1");
  expect(rows).toEqual([{ scope: "-a" }, { scope: "z" }, {}]);
});
