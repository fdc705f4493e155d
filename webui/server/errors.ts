import { HttpCallError } from "@restatedev/restate-sdk-clients";
import { TerminalError } from "perdure";

export const httpError = (statusCode: number, message: string): Error =>
  Object.assign(new Error(message), { statusCode });

/** The browser may safely repeat any request that ends in a 503. What ingress said is not passed on. */
export function unavailable(cause: unknown): never {
  const reason = cause instanceof HttpCallError ? `answered with ${cause.status}` : "is not answering";
  throw httpError(503, `The order service ${reason}. Try again shortly.`);
}

/** Gives the caller a 400 if one of the services' own checks fails in `check`. */
export function checked<Result>(check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw error instanceof TerminalError ? httpError(400, error.message) : error;
  }
}
