import * as http from "node:http";
import * as http2 from "node:http2";
import * as https from "node:https";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { TracingOptions } from "./settings.ts";

export interface Transport {
  send(body: Uint8Array): Promise<void>;
  close(): void;
}

/** The collector has certainly not taken the batch, and may take it later. */
export class Declined extends Error {}

const grpcPath = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";
const grpcUnavailable = "14";
const busyStatuses = [429, 502, 503];
const unreachable = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH)$/;

export function createTransport(options: TracingOptions): Transport {
  const { send, close } = options.protocol === "grpc" ? overGrpc(options) : overHttp(options);
  return {
    close,
    async send(body) {
      try {
        await send(options.gzip ? await promisify(gzip)(body) : body);
      } catch (error) {
        const { code = "", name } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
        if (name === "TimeoutError") throw new Error(`the collector gave no answer within ${options.timeoutMs} ms`);
        throw unreachable.test(code) ? new Declined(`the collector cannot be reached (${code})`) : error;
      }
    },
  };
}

function overHttp({ url, protocol, headers: given, gzip, timeoutMs, tls }: TracingOptions): Transport {
  const client = url.protocol === "https:" ? https : http;
  const agent = new client.Agent({ keepAlive: true, timeout: timeoutMs, ...tls });
  const headers = {
    ...given,
    "content-type": protocol === "http/json" ? "application/json" : "application/x-protobuf",
    ...(gzip && { "content-encoding": "gzip" }),
  };
  return {
    close: () => agent.destroy(),
    send: (body) =>
      new Promise((resolve, reject) => {
        const request = client.request(url, { method: "POST", agent, headers, signal: AbortSignal.timeout(timeoutMs) });
        request.on("error", reject).on("response", (response) => {
          const status = response.statusCode ?? 0;
          response.on("error", reject).resume();
          if (status >= 200 && status < 300) resolve();
          else reject(new (busyStatuses.includes(status) ? Declined : Error)(`the collector answered with ${status}`));
        });
        request.end(body);
      }),
  };
}

function overGrpc({ url, headers: given, gzip, timeoutMs, tls }: TracingOptions): Transport {
  let session: http2.ClientHttp2Session | undefined;
  const headers = {
    ...given,
    ":method": "POST",
    ":path": grpcPath,
    "content-type": "application/grpc",
    te: "trailers",
    ...(gzip && { "grpc-encoding": "gzip" }),
  };
  const close = (): void => session?.destroy();
  return {
    close,
    send: (body) =>
      new Promise((resolve, reject) => {
        // A session's error also reaches its stream.
        if (!session || session.closed || session.destroyed) session = http2.connect(url, tls).on("error", () => {});
        const stream = session.request(headers, { signal: AbortSignal.timeout(timeoutMs) });
        let answer: http2.IncomingHttpHeaders = {};
        const note = (more: http2.IncomingHttpHeaders): void => {
          answer = { ...answer, ...more };
        };
        stream.on("response", note).on("trailers", note).resume();
        stream.on("error", (error) => {
          close();
          reject(error);
        });
        stream.on("close", () => {
          const { "grpc-status": status = "none", "grpc-message": message = "" } = answer;
          const reason = `the collector answered with the gRPC status ${status} ${message}`.trim();
          if (status === "0") resolve();
          else reject(status === grpcUnavailable ? new Declined(reason) : new Error(reason));
        });
        const prefix = Buffer.from([gzip ? 1 : 0, 0, 0, 0, 0]);
        prefix.writeUInt32BE(body.length, 1);
        stream.end(Buffer.concat([prefix, body]));
      }),
  };
}
