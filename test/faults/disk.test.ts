import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { cpSync, mkdirSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../runtime/src/log/temporary-directory.case.ts";
import { eventually, serve } from "./server-process.ts";

const diskBytes = 4 * 1024 * 1024;
const unshare = ["unshare", "--mount", ...(process.getuid?.() === 0 ? [] : ["--map-root-user"])];
/** Only the command sees the mount, which goes away with it. */
const onSmallDisk = (path) => [
  ...unshare,
  "sh",
  "-c",
  `mount -t tmpfs -o size=${diskBytes} tmpfs "$0" && exec "$@"`,
  path,
];

const [command, ...parameters] = onSmallDisk(tmpdir());
const cannotMount = spawnSync(command, [...parameters, "true"]).status !== 0;
if (cannotMount) {
  const problem = "A tmpfs cannot be mounted here with `unshare --mount`, so the tests of a full disk are LEFT OUT.";
  if (process.env.CI === "true") throw new Error(`${problem} With CI=true, no test may be left out.`);
  // Past the test runner, which shows nothing that a skipped test prints.
  writeSync(2, `\n${"!".repeat(80)}\n${problem}\n${"!".repeat(80)}\n`);
}

async function serveOnSmallDisk() {
  const folder = temporaryDirectory();
  mkdirSync(join(folder, "data"));
  const server = await serve(folder, onSmallDisk(join(folder, "data")));
  const disk = `/proc/${server.pid}/root${folder}/data`;
  const fill = () => expect(() => writeFileSync(join(disk, "filler"), Buffer.alloc(diskBytes))).toThrow("ENOSPC");
  return { server, disk, fill, makeRoom: () => rmSync(join(disk, "filler")) };
}

/** Waits until recovery has failed twice more, and expects a refusal with the cause all the while. */
async function expectDown(server, cause) {
  const recoveries = () => server.output().split("is recovering from").length;
  const until = recoveries() + 3;
  while (recoveries() < until) {
    const reply = await server.post("ledger/a/add", "refused");
    expect(reply).toMatchObject({ status: 503, body: { message: expect.stringMatching(cause) } });
    expect(await server.health()).toEqual([503, 503]);
  }
  expect((await server.admin("GET", "perdure/cluster")).body.partitions[0].error).toMatch(cause);
}

const untilHealthy = (server) => eventually(async () => expect(await server.health()).toEqual([200, 200]));

test.skipIf(cannotMount)("a full disk refuses writes with the cause, and serves again once there is room", async () => {
  const { server, disk, fill, makeRoom } = await serveOnSmallDisk();
  await server.call("ledger/a/add", "before");
  fill();
  const large = randomBytes(300_000).toString("hex");
  const reply = await server.post("ledger/a/add", large, "large");
  expect(reply).toMatchObject({ status: 503, body: { message: expect.stringMatching(/no space left/i) } });
  await expectDown(server, /no space left/i);

  makeRoom();
  await untilHealthy(server);
  expect(await server.call("ledger/a/entries")).toEqual(["before"]);
  expect(await server.call("ledger/a/add", "after")).toBe(2);

  // The disk goes away with the process, which is frozen so that the copy is what a crash would leave.
  process.kill(server.pid, "SIGSTOP");
  const folder = temporaryDirectory();
  cpSync(disk, join(folder, "data"), { recursive: true, filter: (path) => !path.endsWith("/lock") });
  expect(await (await serve(folder)).call("ledger/a/entries")).toEqual(["before", "after"]);
});

test.skipIf(cannotMount)("a disk that has room for the log but not for the checkpoint loses nothing", async () => {
  const { server, fill, makeRoom } = await serveOnSmallDisk();
  await server.call("ledger/a/add", "before");
  fill();
  // It fits in the room that the log has claimed ahead.
  const entry = randomBytes(10_000).toString("hex");
  const { status } = await server.post("ledger/a/add", entry, "entry");
  expect([200, 503]).toContain(status);
  await eventually(async () => expect(await server.health()).toEqual([503, 503]));
  await expectDown(server, /no space left/i);

  makeRoom();
  await untilHealthy(server);
  if (status === 503) await server.call("ledger/a/add", entry, "entry");
  expect(await server.call("ledger/a/entries")).toEqual(["before", entry]);
});

test("a failed sync is never acknowledged, and a repeat under its key is applied once", async () => {
  const folder = temporaryDirectory();
  const server = await serve(folder);
  await server.call("ledger/a/add", "before");
  writeFileSync(join(folder, "fail-syncs"), "");
  const reply = await server.post("ledger/a/add", "in doubt", "key");
  expect(reply).toMatchObject({ status: 503, body: { message: expect.stringContaining("EIO") } });
  await expectDown(server, /EIO/);

  rmSync(join(folder, "fail-syncs"));
  await untilHealthy(server);
  expect(await server.call("ledger/a/add", "in doubt", "key")).toBe(2);
  expect(await server.call("ledger/a/entries")).toEqual(["before", "in doubt"]);
});
