import type { Ingress } from "@restatedev/restate-sdk-clients";
import { expectTypeOf } from "vitest";
import { durableFunction } from "./index.ts";

declare const ingress: Ingress;
const length = durableFunction({ name: "length" }, async (_, text: string) => text.length);

expectTypeOf(length.call(ingress, "id", "text")).toEqualTypeOf<Promise<number>>();
// @ts-expect-error: the input is text
void length.call(ingress, "id", 7);
