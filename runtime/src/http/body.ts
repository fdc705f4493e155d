import type { IncomingMessage } from "node:http";
import type { ZodType } from "zod";
import { Refusal } from "../protocol/refusal.ts";

/** Reads a whole body. One that is too large is refused at once, and what follows of it is thrown away. */
export function readBody(request: IncomingMessage, bytesMax: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > bytesMax) return reject(tooLarge(bytesMax));
    const chunks: Buffer[] = [];
    let bytes = 0;
    request.on("data", (chunk: Buffer) => {
      if (bytes > bytesMax) return;
      bytes += chunk.length;
      chunks.push(chunk);
      if (bytes <= bytesMax) return;
      chunks.length = 0;
      reject(tooLarge(bytesMax));
    });
    request.on("end", () => {
      // On HTTP/2 a request that was cut short ends like any other, and half a body must never reach a handler.
      if (request.aborted) reject(new Refusal(400, "the request was cut short"));
      else if (bytes <= bytesMax) resolve(Buffer.concat(chunks, bytes));
    });
  });
}

function tooLarge(bytesMax: number): Refusal {
  return new Refusal(413, `the request body is larger than the limit of ${bytesMax} bytes`);
}

/** Reads a JSON body that must fit `schema`. A byte-order mark is skipped. */
export function parseJsonBody<Value>(body: Uint8Array | undefined, schema: ZodType<Value>): Value {
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch (error) {
    throw new Refusal(400, `the request body is not JSON in UTF-8: ${(error as Error).message}`);
  }
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => `${path.join(".") || "body"}: ${message}`);
  throw new Refusal(400, `bad request body: ${faults.join("; ")}`);
}
