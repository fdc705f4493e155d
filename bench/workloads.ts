/** The callers' side of each workload: what is sent, and what must come back. */
import { type LoadOptions, type LoadResult, runLoad } from "./load.ts";

type Calls = Pick<LoadOptions, "path" | "body" | "check">;

/** It remembers what it has sent, so it serves one system only. */
export interface Workload {
  run(connections: number, seconds: number): Promise<LoadResult>;
  /** Compares what the system has stored with what it was sent. */
  audit(): Promise<LoadResult | undefined>;
}

const keyCount = 1000;
const auditedWorkflowsMax = 100;

export const workloads = {
  echo(url: string): Workload {
    const body = (call: number) => `{"call":${call},"text":"The same must come back."}`;
    return numbered(url, { path: () => "/echo/echo", body, check: (reply, call) => reply === body(call) });
  },
  counter: (url: string) => counting(url, "spread", keyCount, addDirectly),
  hotkey: (url: string) => counting(url, "hot", 1, addDirectly),
  rpc: (url: string) =>
    counting(url, "rpc", keyCount, (keyOf) => ({ path: () => "/rpc/add", body: (call) => `"${keyOf(call)}"` })),
  steps(url: string): Workload {
    const calls: Calls = {
      path: (call) => `/steps/${call}/run`,
      body: String,
      check: (reply, call) => Number(reply) === call + 3,
    };
    return numbered(url, calls, (sent) => {
      const count = Math.min(sent, auditedWorkflowsMax);
      const id = (sample: number) => Math.floor((sample * sent) / count);
      return {
        count,
        path: (sample) => `/steps/${id(sample)}/read`,
        check: (reply, sample) => reply === JSON.stringify([1, 2, 3].map((step) => id(sample) + step)),
      };
    });
  },
} satisfies Record<string, (url: string) => Workload>;

export type WorkloadName = keyof typeof workloads;

/** Numbers the calls across runs, so that no run repeats a call of another. */
function numbered(url: string, calls: Calls, auditOf?: (sent: number) => Calls & { count: number }): Workload {
  const { path, body, check } = calls;
  let sent = 0;
  return {
    run(connections, seconds) {
      const first = sent;
      return runLoad({
        url,
        connections,
        seconds,
        path: () => path(sent++),
        body: body && ((call) => body(first + call)),
        check: check && ((reply, call) => check(reply, first + call)),
      });
    },
    audit: async () => auditOf && runLoad({ url, connections: 16, ...auditOf(sent) }),
  };
}

function addDirectly(keyOf: (call: number) => string): Calls {
  return { path: (call) => `/counter/${keyOf(call)}/add`, body: () => "1" };
}

/** Adds 1 to each key in turn. The replies for a key must be 1, 2, 3 and so on, each once, in any order. */
function counting(url: string, prefix: string, keys: number, callsOf: typeof addDirectly): Workload {
  const keyOf = (call: number) => `${prefix}-${call % keys}`;
  const { path, body } = callsOf(keyOf);
  // The nth call to a key and the reply n from that key have the same number.
  let isSeen = new Uint8Array(1024);
  let started = 0;

  function start(call: number): string {
    started = call + 1;
    if (started > isSeen.length) {
      const larger = new Uint8Array(isSeen.length * 2);
      larger.set(isSeen);
      isSeen = larger;
    }
    return path(call);
  }

  function check(reply: string, call: number): boolean {
    const total = Number(reply);
    const place = (total - 1) * keys + (call % keys);
    if (!Number.isInteger(total) || place >= started || isSeen[place] !== 0) return false;
    isSeen[place] = 1;
    return true;
  }

  return numbered(url, { path: start, body, check }, (sent) => ({
    count: Math.min(sent, keys),
    path: (key) => `/counter/${keyOf(key)}/read`,
    check: (reply, key) => Number(reply) === Math.ceil((sent - key) / keys),
  }));
}
