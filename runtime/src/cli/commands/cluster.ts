import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  adminCommand(program.command("cluster").description("look at the nodes of a cluster"), "status")
    .description("print the nodes, and each partition's owner, epoch and lag")
    .addHelpText("after", examples("perdure cluster status --admin-url http://127.0.0.1:9071"))
    .action(async (flags) => (await import("../cluster-status.ts")).clusterStatus(terminal, flags));
}
