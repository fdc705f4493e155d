import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../runtime/src/log/temporary-directory.case.ts";
import { eventually, isLongRun, launch, serve } from "./server-process.ts";

const send = async (server, path, input?) => (await server.call(path, input)).invocationId;

test("SIGTERM waits for no sleeper, hung step or caller, and the deadlines stand after the restart", async () => {
  const folder = temporaryDirectory();
  const first = await serve(folder);
  const callers = [first.post("trouble/nap", 30 * 86_400_000), first.post("trouble/hang", undefined, "hung")];
  await send(first, "trouble/nap/send", 3_600_000);
  await send(first, "ledger/a/add/send?delay=2h", "later");
  const deadlines = (server) =>
    server.sql(`select id, entry_json as due from sys_journal where entry_type = 'Command: Sleep' union all
      select id, cast(scheduled_start_at as varchar) from sys_invocation where status = 'scheduled' order by id`);
  await eventually(async () => expect(await deadlines(first)).toHaveLength(3));
  await eventually(() => expect(first.output()).toContain("hanging"));
  const before = await deadlines(first);

  // A stop that has to be cut short exits with 1.
  expect(await first.stop("SIGTERM")).toMatchObject({ code: 0 });
  expect((await Promise.all(callers)).map(({ status }) => status)).toEqual([503, 503]);

  writeFileSync(join(folder, "mended"), "");
  const second = await serve(folder);
  expect(await deadlines(second)).toEqual(before);
  expect(await second.call("trouble/hang", undefined, "hung")).toBe("mended");
});

test("a handler's stray rejection, stray exception or `process.exit` is logged, and all work goes on", async () => {
  const folder = temporaryDirectory();
  const server = await serve(folder);
  await server.call("ledger/a/add", "before");
  const exiting = await send(server, "trouble/exit/send");
  expect(await server.call("trouble/stray")).toBe("done");
  const logged = ["stray rejection", "stray exception", "stray string", "will retry: process.exit(3) was refused"];
  for (const text of logged) await eventually(() => expect(server.output()).toContain(text));
  expect(await server.call("ledger/a/add", "after")).toBe(2);
  writeFileSync(join(folder, "mended"), "");
  expect(await server.attach(exiting)).toBe("mended");

  await server.post("trouble/failAsRuntime").catch(() => {});
  expect(await server.ended).toMatchObject({ code: 1, output: expect.stringContaining("The runtime has failed") });
});

test.each(isLongRun ? ["dieAtOnce", "dieInStep"] : ["dieInStep"])(
  "a handler that kills the process is paused after four deaths, and no other: %s",
  async (handler) => {
    const folder = temporaryDirectory();
    const first = await serve(folder);
    const bystander = await send(first, "trouble/hang/send");
    // The process may die before the reply leaves, but not before the request is durable.
    await first.post(`trouble/${handler}/send?delay=200ms`).catch(() => {});
    expect((await first.ended).signal).toBe("SIGKILL");
    for (let death = 2; death <= 4; death++) expect((await launch(folder).ended).signal).toBe("SIGKILL");

    const server = await serve(folder);
    const pause = /"invocation":"(\w+)".*failed and paused: the process died twice/;
    await eventually(() => expect(server.output()).toMatch(pause));
    await eventually(() => expect(server.output()).toContain("hanging"));
    const [, culprit] = pause.exec(server.output());
    expect(culprit).not.toBe(bystander);
    expect(await server.call("ledger/a/add", "served")).toBe(1);

    writeFileSync(join(folder, "mended"), "");
    expect((await server.admin("PATCH", `invocations/${culprit}/resume`)).status).toBe(200);
    expect(await server.attach(culprit)).toBe("mended");
  },
);
