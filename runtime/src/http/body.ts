import type { IncomingMessage, ServerResponse } from "node:http";
import type { ZodType } from "zod";
import { limits } from "../limits.ts";
import { overloaded, Refusal } from "../protocol/refusal.ts";

/** The bytes that the bodies of one port's unanswered requests take up. */
export interface OpenBodies {
  bytes: number;
}

/**
 * Reads a whole body, which counts among `open` until its response is over. One that is too large, or for which
 * there is no room, is refused at once, and what follows of it is thrown away.
 */
export function readBody(
  request: IncomingMessage,
  response: ServerResponse,
  bytesMax: number,
  open: OpenBodies,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > bytesMax) return reject(tooLarge(bytesMax));
    let chunks: Buffer[] | undefined = [];
    let bytes = 0;
    let countedBytes = 0;
    request.on("data", (chunk: Buffer) => {
      if (chunks === undefined || request.aborted) return;
      bytes += chunk.length;
      chunks.push(chunk);
      if (bytes <= limits.uncountedBodyBytesMax && bytes <= bytesMax) return;
      if (bytes > bytesMax || open.bytes + bytes - countedBytes > limits.openBodyBytesMax) {
        // Given back now, or uploads that arrive together could all be refused for each other.
        open.bytes -= countedBytes;
        countedBytes = 0;
        chunks = undefined;
        return reject(bytes > bytesMax ? tooLarge(bytesMax) : noRoom());
      }
      if (countedBytes === 0) {
        response.once("close", () => {
          open.bytes -= countedBytes;
          chunks = undefined;
        });
      }
      // Bytes count as they come, so that a slow client holds no room that it has not filled.
      open.bytes += bytes - countedBytes;
      countedBytes = bytes;
    });
    request.on("end", () => {
      // On HTTP/2 a request that was cut short ends like any other, and half a body must never reach a handler.
      if (request.aborted || chunks === undefined) reject(new Refusal(400, "the request was cut short"));
      else resolve(Buffer.concat(chunks, bytes));
      chunks = undefined;
    });
  });
}

function noRoom(): Refusal {
  return overloaded(`the bodies of open requests are at their limit of ${limits.openBodyBytesMax} bytes`);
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
