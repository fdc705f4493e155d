import type { Functions } from "../ports.ts";
import { createJq } from "./jq.ts";
import { createRest } from "./rest.ts";

/** jq and the OpenAPI documents are loaded on first use. */
export async function createFunctions(): Promise<Functions> {
  return { ...createJq(), callRest: createRest() };
}
