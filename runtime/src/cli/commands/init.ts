import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { examples } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  program
    .command("init")
    .description("write a small TypeScript project, with a test")
    .argument("[folder]", "where to write it; no file is overwritten", ".")
    .addHelpText("after", examples("perdure init shop && cd shop && npm install && npm test"))
    .action(async (folder: string) => (await import("../init/init.ts")).init(terminal, folder));
}
