import { CloudEvent, HTTP } from "cloudevents";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startTestServer, type TestServer } from "../../../test/support/server.ts";
import { notes, on, servicesOf } from "../libraries/serverless-workflow/events/orders.case.ts";
import { service } from "../sdk/index.ts";

const echo = { start: [on("seen", [])], body: (_, [{ event }]) => event };
const base = { specversion: "1.0", type: "seen", source: "/test" };
const structured = { "content-type": "application/cloudevents+json" };
const batch = { "content-type": "application/cloudevents-batch+json" };
const binary = (id, rest) => ({
  "ce-specversion": "1.0",
  "ce-type": "seen",
  "ce-source": "/test",
  "ce-id": id,
  ...rest,
});

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer({ services: servicesOf({ echo }) });
});
afterAll(() => server.dispose());

const post = ({ headers, body }) => fetch(`${server.ingressUrl}/events`, { method: "POST", headers, body });
const seen = async (id) => (await server.client.objectClient(notes, "echo").read()).filter((event) => event.id === id);

async function accepted(id, message) {
  expect((await post(message)).status).toBe(202);
  return vi.waitUntil(async () => (await seen(id))[0], { timeout: 20_000, interval: 5 });
}

test.each(["structured", "binary"])("the official package's events arrive whole in %s mode", async (mode) => {
  const json = new CloudEvent({
    ...base,
    id: `${mode}-json`,
    subject: "a b",
    room: "hall",
    data: { on: false, ü: null },
  });
  const { time, data } = json;
  expect(await accepted(json.id, HTTP[mode](json))).toMatchObject({
    ...base,
    subject: "a b",
    room: "hall",
    time,
    data,
  });
  const bytes = new CloudEvent({ ...base, id: mode, datacontenttype: "image/png", data: Buffer.from([0, 255, 1]) });
  expect(await accepted(mode, HTTP[mode](bytes))).toMatchObject({ data_base64: "AP8B" });
});

test("headers are percent-decoded, and text is read in its charset", async () => {
  const headers = binary("text", {
    "ce-subject": "Euro%20%E2%82%AC 100%",
    "ce-quoted": '"a \\"b\\""',
    "content-type": "text/plain; charset=iso-8859-1",
  });
  const event = await accepted("text", { headers, body: Buffer.from("café", "latin1") });
  expect(event).toMatchObject({ subject: "Euro € 100%", quoted: 'a "b"', data: "café" });
  const body = Buffer.from(`\uFEFF${JSON.stringify({ ...base, id: "wide", data: "é", time: null })}`, "utf16le");
  expect(await accepted("wide", { headers: structured, body })).toEqual({ ...base, id: "wide", data: "é" });
});

test.each([
  [structured, { ...base }, 400, "'id' is missing"],
  [structured, { ...base, id: 1 }, 400, "'id' must be a string"],
  [structured, { ...base, id: "x", specversion: "0.3" }, 400, "'specversion'"],
  [structured, { ...base, id: "x", time: "today" }, 400, "'time'"],
  [structured, { ...base, id: "x", data_base64: "%%" }, 400, "'data_base64'"],
  [structured, { ...base, id: "x", data: 1, data_base64: "AA==" }, 400, "both"],
  [structured, { ...base, id: "x", room: {} }, 400, "'room'"],
  [structured, { ...base, id: "x", ["__proto__"]: "y" }, 400, "'__proto__'"],
  [structured, { ...base, id: "x", data: "x".repeat(2 ** 20) }, 413, "limit"],
  [batch, base, 400, "array"],
  [binary("x", { "ce-subject": "%C0%A0" }), 1, 400, "'subject'"],
  [binary(""), 1, 400, "'id' is empty"],
  [{ "content-type": "application/json" }, base, 400, "'specversion'"],
  [{ "content-type": "application/cloudevents+avro" }, base, 415, "format"],
])("bad event %# is refused with its cause", async (headers, value, status, cause) => {
  const response = await post({ headers, body: JSON.stringify(value) });
  expect([response.status, (await response.json()).message]).toEqual([status, expect.stringContaining(cause)]);
});

test("nothing of a bad batch is taken", async () => {
  const refused = await post({ headers: batch, body: JSON.stringify([{ ...base, id: "first", data: "bad" }, base]) });
  expect((await refused.json()).message).toBe("bad event at index 1 of the batch: the attribute 'id' is missing");
  const events = ["first", "first", "last"].map((id) => new CloudEvent({ ...base, id, data: "good" }));
  await accepted("last", { headers: batch, body: JSON.stringify(events) });
  await vi.waitFor(async () => expect(await seen("first")).toMatchObject([{ data: "good" }]), 20_000);
  expect((await post({ headers: batch, body: "[]" })).status).toBe(202);
});

test("without workflows the route says so, and a service may be named events", async () => {
  const events = service({ name: "events", handlers: { count: async () => 3 } });
  const plain = await startTestServer({ services: [events] });
  onTestFinished(plain.dispose);
  expect(await plain.client.serviceClient(events).count()).toBe(3);
  const response = await fetch(`${plain.ingressUrl}/events`, { method: "POST" });
  expect([response.status, (await response.json()).message]).toEqual([404, expect.stringContaining("--workflows")]);
});
