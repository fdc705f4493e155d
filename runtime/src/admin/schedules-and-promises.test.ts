import { expect, test } from "vitest";
import { run } from "../cli/command.case.ts";
import { service } from "../sdk/index.ts";
import { startRig } from "./admin.case.ts";

test("operators reach schedules and promises, and ingress does not", async () => {
  const job = service({ name: "job", handlers: { work: async () => {} }, options: { ingressPrivate: true } });
  const { server, admin, ingress } = await startRig({ services: [job] });
  const cli = (line) => run([...line.split(" "), "--admin-url", server().adminUrl]);
  const options = { cron: "@yearly", target: { service: "job", handler: "work" } };
  expect((await ingress("/perdure.schedules/s/set", options)).status).toBe(404);
  expect((await ingress("/perdure.promises/all/search", {})).status).toBe(404);
  expect((await admin("PUT", "/perdure/schedules/s", { ...options, cron: "soon" })).status).toBe(400);

  expect((await cli("schedules set a/b @yearly job/work")).stdout).toContain("a/b runs next at");
  await cli("schedules pause a/b");
  expect((await cli("schedules list")).stdout).toMatch(/a\/b +@yearly +UTC +job\/work +paused/);
  expect((await cli("schedules delete a/b")).code).toBe(0);
  expect((await cli("schedules delete a/b")).stderr).toContain("schedule 'a/b' not found");

  await cli("promise create r/1 --timeout 1h --tag __proto__=x");
  expect((await cli("promise search r/ --state pending --tag __proto__=x")).stdout).toMatch(
    /r\/1 +pending.*__proto__=x/,
  );
  const waiting = cli("promise await r/1");
  await cli("promise resolve r/1 1250");
  expect((await waiting).stdout).toBe("1250\n");
  expect((await cli("promise reject r/1 late")).stderr).toContain("already resolved");
});
