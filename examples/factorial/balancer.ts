import { createServer, request, type Server } from "node:http";
import { pipeline } from "node:stream";

/** Gives each request to the next of `ports`. It repeats nothing: the runtime retries an attempt that breaks off. */
export function createBalancer(ports: ReadonlySet<number>): Server {
  let turn = 0;
  return createServer((incoming, outgoing) => {
    const port = [...ports][turn++ % ports.size];
    if (port === undefined) return void outgoing.writeHead(503).end();
    const { method, url: path, headers } = incoming;
    const forwarded = request({ host: "127.0.0.1", port, method, path, headers }, (answer) => {
      pipeline(answer, outgoing.writeHead(answer.statusCode ?? 502, answer.headers), () => {});
    });
    forwarded.on("error", () => outgoing.destroy());
    incoming.pipe(forwarded);
  });
}
