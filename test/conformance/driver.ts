import { connect } from "@restatedev/restate-sdk-clients";
import { expect, vi } from "vitest";
import { type Answer, ask } from "../support/http.ts";
import { type Endpoint, listen, type Pairing, type Runtime } from "./pairing.ts";
import { World } from "./world.ts";

/** Repeats a check until it passes. */
export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 40_000, interval: 60 });

export const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

const withJson = (method: string, value: unknown, headers = {}) =>
  value === undefined
    ? { method, headers }
    : { method, body: JSON.stringify(value), headers: { "content-type": "application/json", ...headers } };

function ok(answer: Answer) {
  expect(answer.status, answer.text).toBeLessThan(300);
  return answer.json;
}

/** A running pairing, as a user reaches it: over ingress, the admin API, SQL and the official client. */
export class Driver {
  readonly world = new World();
  readonly pairing: Pairing;
  readonly #endpoints: Endpoint[] = [];
  #runtime: Runtime;

  constructor(pairing: Pairing) {
    this.pairing = pairing;
  }

  async start(services: unknown[]) {
    this.#runtime = await this.pairing.start(services);
  }

  async restart() {
    this.#runtime = await this.#runtime.restart();
  }

  async stop() {
    await this.#runtime?.dispose();
    await Promise.all(this.#endpoints.map((endpoint) => endpoint.close()));
  }

  get client() {
    return connect({ url: this.#runtime.ingressUrl });
  }

  ingress = (path: string, question = {}) => ask("HTTP/1.1", this.#runtime.ingressUrl, `/${path}`, question);
  post = (path: string, input?: unknown, headers = {}) => this.ingress(path, withJson("POST", input, headers));
  call = async (path: string, input?: unknown, headers = {}) => ok(await this.post(path, input, headers));
  attach = (id: string) => this.ingress(`restate/invocation/${id}/attach`);
  result = async (id: string) => ok(await this.attach(id));

  send = async (path: string, input?: unknown, delay?: string): Promise<string> =>
    (await this.call(`${path}/send${delay ? `?delay=${delay}` : ""}`, input)).invocationId;

  admin = (method: string, path: string, body?: unknown) =>
    ask("HTTP/1.1", this.#runtime.adminUrl, `/${path}`, withJson(method, body, { accept: "application/json" }));

  operate = async (id: string, operation: string) => ok(await this.admin("PATCH", `invocations/${id}/${operation}`));
  sql = async (query: string) => ok(await this.admin("POST", "query", { query })).rows;

  invocation = async (id: string, columns = "status") =>
    (await this.sql(`select ${columns} from sys_invocation where id = ${literal(id)}`))[0];

  reaches = (id: string, status: string) =>
    eventually(async () => expect(await this.invocation(id)).toEqual({ status }));

  /** Waits for the first note that a handler leaves under the key. */
  noted = (key: string) =>
    eventually(() => {
      expect(this.world.count(key), `notes under ${key}`).toBeGreaterThan(0);
      return this.world.notes(key)[0];
    });

  async serve(listener, http1 = false): Promise<Endpoint> {
    const endpoint = await listen(listener, http1);
    this.#endpoints.push(endpoint);
    return endpoint;
  }

  serveServices = (services: unknown[], http1 = false) =>
    this.serve(this.pairing.sdk.createEndpointHandler({ services, logger: () => {} }), http1);

  register = ({ uri, http1 }: Endpoint, options = {}) =>
    this.admin("POST", "deployments", { uri, use_http_11: http1, ...options });

  deploy = async (services: unknown[], http1 = false) =>
    ok(await this.register(await this.serveServices(services, http1)));
}
