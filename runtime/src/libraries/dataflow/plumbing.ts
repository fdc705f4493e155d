/** What the parts of an application share: how they reach each other, and how they treat a user's errors. */
import { CancelledError, type Context, type RestatePromise, serde, TerminalError } from "../../sdk/index.ts";
import type { Caller } from "./types.ts";

export type Events = readonly unknown[];
export type Definition = { readonly name: string };

export interface Address {
  readonly service: string;
  readonly key?: string;
}

/** No journal is kept, since a stream may have no end. */
export const publicOptions = { journalRetention: 0 };
export const privateOptions = { ...publicOptions, ingressPrivate: true };

/** The key of an object of which there is only one. */
export const onlyKey = "main";

export function call<Result>(ctx: Context, to: Address, method: string, parameter?: unknown): RestatePromise<Result> {
  return ctx.genericCall<unknown, Result>({
    ...to,
    method,
    parameter,
    inputSerde: serde.json,
    outputSerde: serde.json,
  });
}

export function send(ctx: Context, to: Address, method: string, parameter?: unknown): void {
  ctx.genericSend({ ...to, method, parameter, inputSerde: serde.json });
}

export async function callAs<Result>(caller: Caller, name: string, method: string, input?: unknown): Promise<Result> {
  const client = caller.serviceClient({ name } as never) as Record<string, (input: unknown) => Promise<Result>>;
  return (await client[method]?.(input)) as Result;
}

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Makes every failure one that is retried: an invocation that ended here would lose its atom. */
export async function neverSkipping<Result>(subject: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof TerminalError) || error instanceof CancelledError) throw error;
    throw new Error(`${subject} cannot finish its atom: ${error.message}`, { cause: error });
  }
}

/** Input from outside is refused at the door, where it holds nothing up. */
export function refusing<Result>(subject: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (error instanceof TerminalError) throw error;
    throw new TerminalError(`${subject}: ${messageOf(error)}`, { errorCode: 400 });
  }
}

const typeOf = (value: unknown): string => (value === null ? "null" : typeof value);

export function toEvents(subject: string, value: unknown): Events {
  if (Array.isArray(value)) return value;
  throw new TypeError(`${subject} must be an array of events, but is ${typeOf(value)}`);
}

export function toKey(subject: string, key: unknown): string {
  if (typeof key === "string" || typeof key === "number" || typeof key === "boolean") return String(key);
  throw new TypeError(`A key of ${subject} must be a string, a number or a boolean, but is ${typeOf(key)}`);
}

export function checkName(name: string): string {
  if (typeof name === "string" && /^[a-zA-Z][\w-]*$/.test(name)) return name;
  throw new TypeError(`${JSON.stringify(name)} is no name: start with a letter, and use letters, digits, "_" and "-"`);
}
