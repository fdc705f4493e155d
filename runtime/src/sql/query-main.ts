/**
 * The query process. DuckDB runs apart from the runtime so that a query shares no thread with the log or ingress,
 * can always be ended, and gives all of its memory back.
 */
import { limits } from "../limits.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { QueryAnswer, QueryRequest } from "./messages.ts";
import { Session } from "./session.ts";

const memoryCheckMs = 50;
const outOfMemory = {
  status: 400,
  message: `the query needs more than ${limits.sqlMemoryBytesMax} bytes of memory: filter by service, key or id`,
  fatal: true,
};
let session: Session | undefined;

async function serve(request: QueryRequest): Promise<unknown> {
  if (request.type === "plan") {
    session?.close();
    session = await Session.open();
    return session.plan(request.sql);
  }
  if (session === undefined) throw new Error("no query has been planned");
  return request.type === "load" ? session.load(request.table, request.items) : session.run(request.format);
}

function faultOf(error: Error): QueryAnswer {
  if (error.message.includes("Out of Memory Error")) return outOfMemory;
  return { status: error instanceof Refusal ? error.status : 400, message: error.message };
}

function answer(message: QueryAnswer): void {
  process.send?.(message);
}

process.on("message", (request: QueryRequest) => {
  serve(request).then(
    (value) => answer({ value }),
    (error) => answer(faultOf(error)),
  );
});
// A plain exit would wait for a query that is still running.
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
// DuckDB's own limit covers its tables and operators, but not the values that functions build.
setInterval(() => process.memoryUsage.rss() > 2 * limits.sqlMemoryBytesMax && answer(outOfMemory), memoryCheckMs);
