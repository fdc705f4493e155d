import { expect, test } from "vitest";
import { startExample } from "../../test/support/example.ts";

test("each mistake is reported, with its line", async () => {
  const example = await startExample("guardrails");
  expect(await example.exited).toBe(0);
  for (const rule of ["context-in-run", "long-sleep", "needless-key"]) {
    expect(example.output()).toMatch(new RegExp(`Guardrail ${rule}: .*guardrails/main.ts:\\d+`));
  }
  expect(example.output()).toMatch(/Guardrail timestamp-key.*Refused: .*\/quantity/s);
});
