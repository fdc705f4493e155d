import { app } from "./app.ts";
import { journal, queue } from "./linear.ts";
import { objects, sleepers } from "./population.ts";
import type { Row, Scenario } from "./scenario.ts";
import { soak } from "./soak.ts";
import { timers } from "./timers.ts";

const scenarios = new Map<string, Scenario>(Object.entries({ sleepers, objects, timers, queue, journal, app, soak }));

export interface ScaleOptions {
  /** Divides both sizes, and the length of the app's run. */
  readonly shrink?: number;
  /** Runs only this one of the two sizes. */
  readonly size?: "small" | "large";
}

/** Runs the named scenarios, or all, and prints Markdown. A missed target is printed; a wrong result also rejects. */
export async function runScale(names: readonly string[], { shrink = 1, size }: ScaleOptions = {}): Promise<void> {
  const known = [...scenarios.keys()];
  const unknown = names.find((name) => !scenarios.has(name));
  if (unknown !== undefined) throw new Error(`there is no scenario "${unknown}": choose from ${known.join(", ")}`);
  if (!(shrink >= 1 && shrink < Infinity)) throw new Error(`shrink must be a number of at least 1, not ${shrink}`);
  if (size !== undefined && size !== "small" && size !== "large") {
    throw new Error(`size must be "small" or "large", not "${size}"`);
  }

  const failed: string[] = [];
  for (const name of names.length > 0 ? names : known) {
    const scenario = scenarios.get(name) as Scenario;
    const small = Math.ceil(scenario.size / 10 / shrink);
    const both = { small, large: small * 10 };
    const sizes = size ? [both[size]] : [both.small, both.large];
    console.log(`\n### ${scenario.title}\n`);
    try {
      const { tables, targets } = await scenario.run(sizes, shrink);
      const caveat = sizes.includes(scenario.size) ? "" : ", at a reduced size";
      const verdicts = targets.map(({ target, isMet }) => ({
        Target: target,
        Met: isMet === undefined ? "needs both sizes" : `${isMet ? "yes" : "**no**"}${caveat}`,
      }));
      console.log([...tables, verdicts].map(markdown).join("\n\n"));
    } catch (error) {
      failed.push(name);
      console.log(`**Failed:** ${(error as Error).message}`);
    }
  }
  if (failed.length > 0) throw new Error(`these scenarios failed: ${failed.join(", ")}`);
}

function markdown(rows: readonly Row[]): string {
  const columns = Object.keys(rows[0] ?? {});
  const lines = [columns, columns.map(() => "---"), ...rows.map((row) => Object.values(row).map(format))];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function format(value: string | number): string {
  if (typeof value === "string") return value;
  return value.toLocaleString("en-US", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}
