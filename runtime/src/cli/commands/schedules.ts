import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  const work = () => import("../schedules.ts");
  const schedules = program.command("schedules").description("invoke handlers at the times of a cron expression");

  adminCommand(schedules, "list", { isDefault: true })
    .description("list the schedules, with their next and last runs")
    .addHelpText("after", examples("perdure schedules --json"))
    .action(async (flags) => (await work()).list(terminal, flags));

  adminCommand(schedules, "set")
    .description("create or replace a schedule")
    .argument("<id>", "a name for the schedule")
    .argument("<cron>", "five fields, or six with seconds first")
    .argument("<target>", "service/handler, object/key/handler or workflow/run")
    .argument("[input]", "JSON for each run")
    .option("--time-zone <name>", "such as Europe/Berlin (default: UTC)")
    .option("--overlap <policy>", "while the last run is unfinished: skip (default), queue, cancel or allow")
    .option("--missed <policy>", "the runs to make up for after an outage: latest (default), all or skip")
    .addHelpText("after", examples("perdure schedules set report '0 6 * * *' reports/send --time-zone Europe/Berlin"))
    .action(async (id, cron, target, input, flags) => (await work()).set(terminal, { id, cron, target, input }, flags));

  const actions = [
    ["pause", "start no more runs until it is resumed"],
    ["resume", "go on from the next time"],
    ["delete", "remove a schedule; a run that has started goes on"],
  ] as const;
  for (const [action, description] of actions) {
    adminCommand(schedules, action)
      .description(description)
      .argument("<id>", "the id of a schedule")
      .addHelpText("after", examples(`perdure schedules ${action} report`))
      .action(async (id, flags) => (await work()).steer(terminal, action, id, flags));
  }
}
