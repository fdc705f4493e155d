import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  const work = () => import("../sagas.ts");
  const sagas = program.command("sagas").description("see, retry and discard undos that keep failing");

  adminCommand(sagas, "list", { isDefault: true })
    .description("list the dead letters")
    .addHelpText("after", examples("perdure sagas --json"))
    .action(async (flags) => (await work()).list(terminal, flags));

  adminCommand(sagas, "retry")
    .description("run a failed undo again")
    .argument("<id>", "the id of a dead letter")
    .addHelpText("after", examples("perdure sagas retry 5f0c…"))
    .action(async (id, flags) => (await work()).retry(terminal, id, flags));

  adminCommand(sagas, "discard")
    .description("give a failed undo up for good")
    .argument("<id>", "the id of a dead letter")
    .addHelpText("after", examples("perdure sagas discard 5f0c…"))
    .action(async (id, flags) => (await work()).discard(terminal, id, flags));
}
