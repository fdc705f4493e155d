import http from "node:http";
import http2 from "node:http2";
import type { Readable } from "node:stream";

export const httpVersions = ["HTTP/1.1", "HTTP/2"] as const;
export type HttpVersion = (typeof httpVersions)[number];

export interface Answer {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
  readonly text: string;
  /** Undefined unless the body is JSON. */
  readonly json: unknown;
}

export interface Question {
  readonly method?: string;
  readonly headers?: Record<string, string>;
  readonly body?: string | Uint8Array;
}

/** Makes one request on a connection of its own. Unlike `fetch`, it sends `path` exactly as it is written. */
export function ask(version: HttpVersion, origin: string, path: string, question: Question = {}): Promise<Answer> {
  const { method = "GET", headers = {} } = question;
  // With a string for a body, Node would write the headers as UTF-8 instead of byte for byte.
  const body = question.body === undefined ? undefined : Buffer.from(question.body);
  return new Promise((resolve, reject) => {
    if (version === "HTTP/1.1") {
      const request = http.request(origin, {
        path,
        method,
        headers: { connection: "keep-alive", ...headers },
        agent: false,
      });
      request.on("response", (response) => resolve(read(response.statusCode, response.headers, response)));
      request.on("error", reject).end(body);
      return;
    }
    const session = http2
      .connect(origin, { maxSessionMemory: 256, maxSendHeaderBlockLength: 2 ** 20 })
      .on("error", reject);
    const stream = session.request({ ":path": path, ":method": method, ...headers }, { endStream: body === undefined });
    stream.on("response", (head) => resolve(read(head[":status"], head, stream).finally(() => session.destroy())));
    stream.on("error", reject).end(body);
  });
}

async function read(status = 0, headers: http.IncomingHttpHeaders, stream: Readable): Promise<Answer> {
  const chunks: Buffer[] = [];
  await new Promise((resolve, reject) =>
    stream
      .on("data", (chunk) => chunks.push(chunk))
      .on("end", resolve)
      .on("error", reject),
  );
  const body = Buffer.concat(chunks);
  const text = body.toString();
  const isJson = headers["content-type"]?.startsWith("application/json") && text !== "";
  return { status, headers, body, text, json: isJson ? JSON.parse(text) : undefined };
}

/** A `fetch` for Restate's client that speaks the given version. */
export function fetchOver(version: HttpVersion): typeof fetch {
  if (version === "HTTP/1.1") return fetch;
  return async (input, init) => {
    const url = new URL(String(input));
    const { status, headers, body } = await ask(version, url.origin, url.pathname + url.search, init as Question);
    const fields = Object.entries(headers).filter(([name]) => !name.startsWith(":")) as [string, string][];
    return new Response(body, { status, headers: fields });
  };
}
