import { test } from "vitest";
import { expectStockConserved } from "../../test/dataflow-cart.ts";

test("stock is conserved across SIGKILLs", () => expectStockConserved(3));
