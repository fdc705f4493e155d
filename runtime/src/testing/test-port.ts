import type { Port } from "../embedding/client.ts";
import { workflowRanAlready } from "../engine/lifecycle.ts";
import type { Gateway } from "../node/gateway.ts";
import { refuse } from "../node/refusals.ts";
import type { Wait } from "../partition/asks.ts";
import type { Outcome } from "../protocol/journal.ts";
import type { Driver, Waiter } from "./driver.ts";

export type WithGateway = <T>(work: (gateway: Gateway) => Promise<T>) => Promise<T>;

/** Tells when it is awaited: `await` calls the `then` of any promise that is not a plain one. */
class Observed<T> extends Promise<T> {
  static override readonly [Symbol.species] = Promise;
  onAwaited: (() => void) | undefined;

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.onAwaited?.();
    return super.then(onValue, onError);
  }
}

/** Results come from the log and not from the gateway, so a call that was accepted lasts through a crash. */
export function createTestPort(withGateway: WithGateway, driver: Driver): Port {
  const awaited = new WeakSet<Wait>();

  function endOf(id: string, wait: Wait): Promise<{ outcome: Outcome }> {
    return new Promise((resolve, reject) => {
      const isAwaited = (): boolean => awaited.has(wait);
      const waiter: Waiter = { id, skips: 0, isAwaited, resolve: (outcome) => resolve({ outcome }), reject };
      wait.abandon = () => void driver.waiters.delete(waiter);
      driver.waiters.add(waiter);
      driver.onChange();
    });
  }

  return {
    async call(request, wait) {
      const id = await withGateway(async (gateway) => {
        const { invocationId, fresh } = await gateway.send(request);
        const { service, handler } = request.target;
        const isSecondRun = !fresh && gateway.catalog.handler(service, handler)?.kind === "workflow";
        return isSecondRun ? refuse(workflowRanAlready) : invocationId;
      });
      return endOf(id, wait);
    },
    async attach(ref, wait) {
      const [id, ended] = await withGateway(async (gateway) => [gateway.idOf(ref), await gateway.output(ref)] as const);
      return ended ?? endOf(id, wait);
    },
    send: (request, delayMs) => withGateway((gateway) => gateway.send(request, delayMs)),
    output: (ref) => withGateway((gateway) => gateway.output(ref)),
    completeAwakeable: (id, outcome) => withGateway((gateway) => gateway.completeAwakeable(id, outcome)),
    publish: (topic, record) => withGateway((gateway) => gateway.publish(topic, record)),
    present<T>(result: Promise<T>, wait: Wait) {
      const observed = new Observed<T>((resolve) => resolve(result));
      // A test may keep a call for later, or leave it open: its failure is no unhandled rejection.
      observed.catch(() => {});
      observed.onAwaited = () => {
        awaited.add(wait);
        driver.onChange();
      };
      return observed;
    },
  };
}
