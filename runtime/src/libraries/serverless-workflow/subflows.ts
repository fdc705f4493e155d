/** Instances that start others. */
import {
  CancelledError,
  type Context,
  type InvocationHandle,
  type Serde,
  serde,
  TerminalError,
} from "../../sdk/index.ts";
import type { Json } from "./definition.ts";
import { Fault } from "./scope.ts";
import type { Action } from "./state-schema.ts";
import type { Place } from "./steps.ts";

/** Asks an instance for its whole `Ending`. The parent then follows `continueAs`, so no chain of callers builds up. */
export const subflowHeader = "x-perdure-subflow";

export interface Ending {
  readonly data: Json;
  readonly continueAs?: string;
}

const inputSerde = serde.json as Serde<Json>;
const outputSerde = serde.json as Serde<Ending>;

export function startInstance(ctx: Context, service: string, parameter: Json, name: string): InvocationHandle {
  return ctx.genericSend({ service, method: "run", key: ctx.rand.uuidv4(), parameter, inputSerde, name });
}

export async function runSubflow(place: Place, subflow: NonNullable<Action["subFlowRef"]>, data: Json): Promise<Json> {
  const { ctx, children } = place.instance;
  place.scope.signal.throwIfAborted();
  if (subflow.invoke === "async") {
    const id = await startInstance(ctx, subflow.workflowId, data, place.name).invocationId;
    if (subflow.onParentComplete === "terminate") children.push(id);
    return null;
  }
  let ending: Ending = { data, continueAs: subflow.workflowId };
  while (ending.continueAs !== undefined) ending = await call(place, ending.continueAs, ending.data);
  return ending.data;
}

async function call({ instance: { ctx }, scope, name }: Place, service: string, parameter: Json): Promise<Ending> {
  const target = { service, method: "run", key: ctx.rand.uuidv4(), headers: { [subflowHeader]: "true" } };
  const child = ctx.genericCall({ ...target, parameter, inputSerde, outputSerde, name });
  try {
    return await scope.wait(() => child);
  } catch (error) {
    if (error instanceof CancelledError) throw error;
    if (error instanceof TerminalError) {
      const { code = String(error.code), place, reason = error.message, retryable } = error.metadata ?? {};
      throw new Fault(code, place ? `${name} / ${place}` : name, reason, retryable === "true");
    }
    if (scope.signal.aborted) ctx.cancel(await child.invocationId);
    throw error;
  }
}
