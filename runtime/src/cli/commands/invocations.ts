import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples, parseCount } from "./flags.ts";

const operations = {
  cancel: "give invocations an error, so that they can undo their work",
  kill: "end invocations and the calls that they wait for, undoing nothing",
  pause: "start no more attempts of invocations, which keep their locks",
  resume: "start an attempt of paused or waiting invocations now",
  purge: "forget finished invocations and their results",
};

export type Operation = keyof typeof operations;

export function declare(program: Command, terminal: Terminal): void {
  const invocations = program.command("invocations").description("find, inspect and steer invocations");
  const statuses =
    "scheduled, queued, running, suspended, backing-off, paused, unfinished, finished, succeeded, failed";

  adminCommand(invocations, "list", { isDefault: true })
    .description("list invocations, newest first")
    .option("--service <name>", "only those of this service")
    .option("--handler <name>", "only those of this handler")
    .option("--key <key>", "only those of this object key or workflow id")
    .option("--scope <scope>", "only those in this scope")
    .option("--status <status,...>", `any of: ${statuses}`)
    .option("--limit <count>", "the most to print", parseCount, 50)
    .option("--ids", "print only the ids, one a line")
    .addHelpText("after", examples("perdure invocations list --service cart --status backing-off,paused"))
    .action(async (flags) => (await import("../invocations.ts")).list(terminal, flags));

  adminCommand(invocations, "describe")
    .description("print an invocation's status, last error, what it waits for, and its journal")
    .argument("<id>", "the id of an invocation")
    .addHelpText("after", examples("perdure invocations describe inv_1…"))
    .action(async (id, flags) => (await import("../describe.ts")).describe(terminal, id, flags));

  for (const [name, description] of Object.entries(operations) as [Operation, string][]) {
    const command = adminCommand(invocations, name);
    if (name === "resume") command.option("--deployment <id>", "go on with other code: latest, or a deployment's id");
    const status = name === "purge" ? "failed" : name === "pause" ? "backing-off" : "paused";
    command
      .description(description)
      .argument("<id...>", "ids of invocations, or - to read them from standard input")
      .addHelpText(
        "after",
        examples(
          `perdure invocations ${name} inv_1…`,
          `perdure invocations list --status ${status} --ids | perdure invocations ${name} -`,
        ),
      )
      .action(async (ids, flags) => (await import("../invocations.ts")).steer(terminal, name, ids, flags));
  }
}
