import { type Command, Option } from "commander";
import { accessSettings } from "../access/settings.ts";
import type { ConfigSources } from "../config/config.ts";
import { settings } from "../config/settings.ts";
import { flagOf, type Table } from "../config/table.ts";
import { perdureVariableOf } from "../config/variables.ts";

const headings = new Map([
  ...Object.keys(accessSettings).map((key) => [key.split(".")[0], "Access:"] as const),
  ["kafka", "On Kafka:"],
  ["cluster", "On Kafka:"],
  ["retry", "Defaults for handlers:"],
  ["timeout", "Defaults for handlers:"],
  ["retention", "Retention:"],
]);

/** Adds a flag for each setting. None has a default here, or it would hide the variable and the file. */
export function withServerFlags(command: Command): Command {
  command.option("--config <file>", "a file of settings (default: perdure.toml, if there is one)");
  for (const [key, setting] of Object.entries(settings as Table)) {
    const { kind, about, fallback } = setting;
    const flag = `--${flagOf(key, setting)}`;
    if (kind.placeholder === undefined) {
      // Known to the parser, whose error for an unknown flag would repeat a password.
      command.addOption(new Option(`${flag} <value>`).hideHelp()).on(`option:${flag.slice(2)}`, () => {
        const instead = `set ${perdureVariableOf(key, settings)}, or ${key} in the file`;
        throw new Error(`${flag} is not taken as a flag, which every user of the machine can see: ${instead}`);
      });
      continue;
    }
    const option = new Option(`${flag} <${kind.placeholder}>`, fallback ? `${about} (default: ${fallback})` : about);
    command.addOption(option.helpGroup(headings.get(key.split(".")[0] ?? "") ?? "Options:"));
  }
  return command.addHelpText("after", "\nEach setting is also a variable: --data-dir is PERDURE_DATA_DIR.");
}

export function configSourcesOf(command: Command): ConfigSources {
  const flags = command.options.map((option) => [option.name(), command.getOptionValue(option.attributeName())]);
  return { flags: Object.fromEntries(flags), variables: process.env, folder: process.cwd() };
}
