import { tokenFile, tokens } from "../runtime/src/access/settings.ts";
import { runUntilSignal } from "../runtime/src/cli/run-until-signal.ts";
import { type Kind, matching } from "../runtime/src/config/kinds.ts";
import { variableValue } from "../runtime/src/config/variables.ts";

export function variable<Value>(name: string, kind: Kind<Value>, fallback: string): Value {
  return kind.read(variableValue(process.env, name) ?? fallback, { name, folder: "." });
}

export function ingressUrlVariable(): string {
  const url = matching("url", "a URL such as http://127.0.0.1:8080", /^https?:\/\/[^\s/]\S*$/);
  return variable("INGRESS_URL", url, "http://127.0.0.1:8080").replace(/\/+$/, "");
}

export function ingressTokenVariable(): string | undefined {
  const first = (name: string, kind: Kind<string[]>): string | undefined =>
    variableValue(process.env, name) && variable(name, kind, "")[0];
  return first("INGRESS_TOKEN", tokens) ?? first("INGRESS_TOKEN_FILE", tokenFile);
}

/** Runs one part of the demo as a process of its own, until a signal stops it. */
export async function runStandalone(start: Parameters<typeof runUntilSignal>[0]): Promise<void> {
  try {
    await runUntilSignal(start);
  } catch (error) {
    const { message, cause } = error as Error;
    const reason = cause instanceof Error && !message.includes(cause.message) ? `: ${cause.message}` : "";
    process.stderr.write(`error: ${message}${reason}\n`, () => process.exit(1));
  }
}
