import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

export interface Bank {
  readonly url: string;
  /** The paths asked for, in order. */
  readonly requests: readonly string[];
}

/**
 * An outside system for durable steps to call, until the test ends. It answers with the path and how often that was
 * asked for, so a result shows which execution of a step the journal kept.
 */
export async function startBank(firstPayout: "pays" | "fails" | "hangs" = "pays"): Promise<Bank> {
  const requests: string[] = [];
  const server = createServer(({ url = "" }, response) => {
    requests.push(url);
    const count = requests.filter((path) => path === url).length;
    if (url !== "/payout" || count > 1 || firstPayout === "pays") response.end(`${url.slice(1)}-${count}`);
    else if (firstPayout === "fails") response.writeHead(503).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}
