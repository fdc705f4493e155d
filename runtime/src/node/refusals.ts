import type { Failure } from "../protocol/journal.ts";
import { Refusal } from "../protocol/refusal.ts";

export function check(fault: Failure | undefined): void {
  if (fault) refuse(fault);
}

export function refuse({ code, message }: Failure): never {
  throw new Refusal(code, message);
}

export function notFound(id: string): never {
  throw new Refusal(404, `the invocation ${id} does not exist, or its retention has ended`);
}
