import { Refusal } from "../protocol/refusal.ts";

type Headers = Readonly<Record<string, string>>;

const mask = "<hidden>";

/** A header's name does not tell whether its value is a secret, so none is shown. */
export function hideValues(headers: Headers): Headers {
  return Object.fromEntries(Object.keys(headers).map((name) => [name, mask]));
}

/** A script that writes back what it has read would otherwise replace a secret with the mask. */
export function refuseHidden(headers: Headers | null | undefined): void {
  const name = Object.entries(headers ?? {}).find(([, value]) => value === mask)?.[0];
  if (name === undefined) return;
  const advice = "give its real value, or leave additional_headers out of an update to keep them all";
  throw new Refusal(400, `the header ${JSON.stringify(name)} has the value ${mask}: ${advice}`);
}
