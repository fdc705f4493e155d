/** A request that the runtime turns down. `status` is the HTTP status that tells why. */
export class Refusal extends Error {
  override readonly name = "Refusal";
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export const overloadedStatus = 429;

/** For a request that has had no effect, and that may succeed later as it is. */
export function overloaded(cause: string): Refusal {
  return new Refusal(overloadedStatus, `${cause}: try again later`);
}
