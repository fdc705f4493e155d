import type { Logger } from "pino";
import type { Deployment, Remote } from "../catalog/deployment.ts";
import type { Route } from "../invoker/invoker.ts";
import type { Attempt } from "../protocol/attempt.ts";
import { failureCodes } from "../protocol/journal.ts";
import { Refusal } from "../protocol/refusal.ts";
import type { DeploymentClient } from "../remote/client.ts";
import type { DeploymentAddress, Discovered } from "../remote/types.ts";
import type { Clock } from "../timers/clock.ts";

type Starter = Route["endpoint"];

interface Options {
  readonly clock: Clock;
  readonly logger: Logger;
  readonly identityKeyPem: string | undefined;
}

/** The way to deployments in other processes. Its code is loaded on first use, so a node with none starts faster. */
export class Remotes {
  readonly #options: Options;
  readonly #endpoints = new WeakMap<Remote, Starter>();
  #uris: ReadonlySet<string> = new Set();
  #loading: Promise<DeploymentClient> | undefined;
  #client: DeploymentClient | undefined;
  #isClosed = false;

  constructor(options: Options) {
    this.#options = options;
  }

  load(): Promise<DeploymentClient> {
    if (this.#isClosed) return Promise.reject(new Refusal(503, "the runtime is stopping"));
    this.#loading ??= import("../remote/client.ts").then(({ DeploymentClient }) => {
      this.#client = new DeploymentClient(this.#options);
      return this.#client;
    });
    return this.#loading;
  }

  async discover(address: DeploymentAddress): Promise<Discovered> {
    return (await this.load()).discover(address);
  }

  endpoint(remote: Remote): Starter {
    if (this.#client === undefined) return { start: (...call) => this.#startOnceLoaded(remote, call) };
    let endpoint = this.#endpoints.get(remote);
    if (endpoint === undefined) {
      endpoint = this.#client.endpoint(remote);
      this.#endpoints.set(remote, endpoint);
    }
    return endpoint;
  }

  /** Lets go of the connections to addresses that are no longer among these. */
  keepOnly(deployments: readonly Deployment[]): void {
    const uris = new Set(deployments.flatMap(({ remote }) => (remote ? [remote.uri] : [])));
    for (const uri of this.#uris) if (!uris.has(uri)) this.#client?.forget(uri);
    this.#uris = uris;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    // A failure to load has been told to those who asked for it.
    await this.#loading?.catch(() => {});
    this.#client?.close();
  }

  #startOnceLoaded(remote: Remote, call: Parameters<Starter["start"]>): Attempt {
    const early: ((attempt: Attempt) => void)[] = [];
    let started: Attempt | undefined;
    let isAborted = false;
    const tell = (message: (attempt: Attempt) => void): void => void (started ? message(started) : early.push(message));
    this.load()
      .then(() => {
        if (isAborted) return;
        started = this.endpoint(remote).start(...call);
        for (const message of early.splice(0)) message(started);
      })
      .catch((cause: Error) => {
        const error = {
          code: failureCodes.internal,
          message: `could not reach ${remote.uri.split("?")[0]}: ${cause.message}`,
        };
        if (!isAborted) call[3].send({ type: "error", error, transport: true });
      });
    return {
      notify: (notification) => tell((attempt) => attempt.notify(notification)),
      closeInput: () => tell((attempt) => attempt.closeInput()),
      abort() {
        isAborted = true;
        started?.abort();
      },
    };
  }
}
