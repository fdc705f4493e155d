import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { text } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { ask, httpVersions } from "../../../test/support/http.ts";
import { readBody } from "./body.ts";
import { DualServer } from "./dual-server.ts";

async function start(handler = (request, response) => response.end(request.httpVersion)) {
  const server = new DualServer(handler);
  const url = await server.listen("test", "127.0.0.1", 0);
  onTestFinished(() => server.close());
  return { server, url, port: Number(new URL(url).port) };
}

async function connect(port) {
  const socket = net.connect({ host: "127.0.0.1", port, noDelay: true }).on("error", () => {});
  await once(socket, "connect");
  return socket;
}

async function trickle(socket, bytes) {
  for (const byte of Buffer.from(bytes)) {
    await new Promise((written) => socket.write(Uint8Array.of(byte), written));
    await setImmediate();
  }
}

test.each(httpVersions)("serves %s, also as localhost", async (version) => {
  const { port } = await start();
  expect((await ask(version, `http://localhost:${port}`, "/")).text).toBe(version === "HTTP/2" ? "2.0" : "1.1");
});

test("HTTP/1.1 is still parsed in native code after the sniff", async () => {
  const { url } = await start((request, response) => response.end(String(request.socket.parser._consumed)));
  expect((await ask("HTTP/1.1", url, "/")).text).toBe("true");
});

test("tells the versions apart when their first bytes come one by one", async () => {
  const { port } = await start();
  const first = await connect(port);
  await trickle(first, "PROPFIND / HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n");
  expect(await text(first)).toMatch(/^HTTP\/1.1 200 .*1\.1$/s);

  const second = await connect(port);
  await trickle(second, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  const [frame] = await once(second, "data");
  const settingsFrame = 4;
  expect(frame[3]).toBe(settingsFrame);
  second.destroy();
});

test("answers pipelined requests in order, and an offer to upgrade on HTTP/1.1", async () => {
  const { port } = await start(async (request, response) =>
    response.end(`<${await readBody(request, response, 10, { bytes: 0 })}>`),
  );
  const socket = await connect(port);
  const post = (headers, body) => `POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\n${headers}\r\n\r\n${body}`;
  socket.write(post("connection: upgrade\r\nupgrade: h2c", "a"));
  const [answer] = await once(socket, "data");
  expect(String(answer)).toMatch(/<a>$/);
  socket.write(post("accept: */*", "b") + post("connection: close", "c"));
  expect((await text(socket)).match(/<.>/g)).toEqual(["<b>", "<c>"]);
});

test("goes on after garbage, and after connections that end or are reset at once", async () => {
  const { port, url } = await start();
  (await connect(port)).resetAndDestroy();
  (await connect(port)).end("PRI");
  await once((await connect(port)).end("PRI * HTTP/2.0\r\nnonsense, and more of it").resume(), "close");
  expect(await text((await connect(port)).end("nonsense\r\n\r\n"))).toMatch(/^HTTP\/1.1 400/);
  expect((await ask("HTTP/2", url, "/")).status).toBe(200);
});

test.each(httpVersions)("refuses a body of unknown length once it is too large, on %s", async (version) => {
  const { url } = await start((request, response) =>
    readBody(request, response, 10, { bytes: 0 }).catch((error) => response.writeHead(error.status).end()),
  );
  const headers = version === "HTTP/2" ? {} : { "transfer-encoding": "chunked" };
  expect((await ask(version, url, "/", { method: "POST", headers, body: "x".repeat(11) })).status).toBe(413);
});

test("an HTTP/2 body that is cut short is not taken for a whole one", async () => {
  const outcomes = [];
  let started = false;
  const { url, port } = await start((request, response) => {
    request.once("data", () => {
      started = true;
    });
    readBody(request, response, 10, { bytes: 0 })
      .then(String, (error) => error.message)
      .then((outcome) => outcomes.push(outcome));
  });
  const socket = await connect(port);
  const session = http2.connect(url, { createConnection: () => socket }).on("error", () => {});
  session
    .request({ ":method": "POST" })
    .on("error", () => {})
    .write("12");
  await vi.waitUntil(() => started, 30_000);
  socket.destroy();
  await vi.waitUntil(() => outcomes.length > 0, 30_000);
  expect(outcomes).toEqual(["the request was cut short"]);
});

test("closes with silent, half-sent, idle and unanswered connections open", async () => {
  let unanswered = 0;
  const { server, url, port } = await start((request, response) => {
    if (request.url === "/never") unanswered += 1;
    else response.end();
  });
  const sockets = await Promise.all(
    ["", "GET / HT", "GET / HTTP/1.1\r\nhost: a\r\n\r\n", "GET /never HTTP/1.1\r\nhost: a\r\n\r\n"].map(
      async (bytes) => {
        const socket = await connect(port);
        socket.resume().write(bytes);
        return socket;
      },
    ),
  );
  const sessions = [http2.connect(url), http2.connect(url)].map((session) => session.on("error", () => {}));
  await once(sessions[0], "remoteSettings");
  sessions[1]
    .request({ ":path": "/never" })
    .on("error", () => {})
    .resume();
  await vi.waitUntil(() => unanswered === 2, 30_000);

  const closed = [...sockets, ...sessions].map((one) => new Promise((resolve) => one.on("close", resolve)));
  await server.close();
  await Promise.all(closed);
  expect(server.http1.listening).toBe(false);
});
