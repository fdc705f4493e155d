import { once } from "node:events";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}

test("the three definitions run the home across a SIGKILL", { timeout: 90_000 }, async () => {
  // A running instance keeps the URL of its functions, so the port must outlast the restart.
  const env = { PORT: await freePort(), LIGHTS_SECONDS: "3", SAVER_CRON: "* * * * * *" };
  const first = await startExample("smart-home", { env });
  const [, url] = await first.waitFor(/Home: +(\S+)/);
  const send = (method, path, body, headers) =>
    fetch(url + path, {
      method,
      body: JSON.stringify(body),
      headers: { "content-type": "application/json", ...headers },
    });
  const patch = (key, state) => send("PATCH", `/devices/${key}`, state);
  const read = async (key) => (await fetch(`${url}/devices/${key}`)).json();
  const reaches = (key, expected) => expect.poll(() => read(key), { timeout: 30_000 }).toMatchObject(expected);
  const command = (id, mode, subject, data) => {
    const event = { specversion: "1.0", id, source: "test", type: `home.device.${mode}`, subject, data };
    return send("POST", "/events", event, { "content-type": "application/cloudevents+json" });
  };

  expect((await command("1", "create", "attic/thermometer", { celsius: 5, desiredCelsius: 9 })).status).toBe(200);
  await command("2", "patch", "attic/thermometer", { desiredCelsius: null });
  await command("2", "patch", "attic/thermometer", { desiredCelsius: 30 });
  expect((await read("attic/thermometer")).state).toEqual({ celsius: 5, desiredCelsius: null });
  const binary = { "ce-specversion": "1.0", "ce-id": "3", "ce-source": "test", "ce-type": "home.device.update" };
  await send("POST", "/events", { desiredCelsius: 7 }, { ...binary, "ce-subject": "attic/thermometer" });
  expect((await read("attic/thermometer")).state).toEqual({ celsius: null, desiredCelsius: 7 });
  expect((await patch("attic/thermometer", { celsius: "warm" })).status).toBe(400);
  expect((await patch("attic/heater", { on: true })).status).toBe(404);

  await patch("living-room/thermometer", { celsius: 15 });
  await reaches("living-room/heater", { state: { on: true } });
  const movedAtMs = Date.now();
  for (const motion of [true, false, true]) await patch("hallway/motion-sensor", { motion });
  await expect.poll(async () => (await read("hallway/lights")).version, { timeout: 30_000 }).toBeGreaterThan(2);
  // Created, on, on again, off: the first motion's timer does not write, unless a busy machine let it run out first.
  const versions = Date.now() - movedAtMs < 3000 ? [4] : [4, 5];
  await patch("living-room/thermometer", { celsius: 28 });

  await (await first.restart()).waitFor(/Home:/);
  await reaches("living-room/heater", { state: { on: false } });
  await reaches("living-room/air-conditioning", { state: { on: true } });
  await reaches("hallway/lights", { version: expect.toBeOneOf(versions), state: { on: false } });
  await patch("living-room/blinds", { open: true });
  await reaches("living-room/blinds", { state: { open: false } });
  await patch("bedroom/lights", { on: true });
  await reaches("bedroom/lights", { state: { on: false } });
});
