import { Cron } from "croner";
import { toCroner } from "./starts.ts";

export function cronFault(expression: string, timeZone = "UTC"): string | undefined {
  try {
    new Intl.DateTimeFormat("en-US", { timeZone });
    if (expression.includes(":")) return `"${expression}" is no cron expression`;
    return new Cron(toCroner(expression)).nextRun() ? undefined : `"${expression}" has no time to come`;
  } catch (error) {
    return (error as Error).message;
  }
}
