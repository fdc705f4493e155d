import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  adminCommand(program, "sql")
    .description("run a SELECT over state, invocations and journals")
    .argument("[query]", "the query, or - for standard input")
    .option("--file <file>", "take the query from this file")
    .addHelpText(
      "after",
      examples('perdure sql "SELECT status, count(*) FROM sys_invocation GROUP BY 1"', 'perdure sql "DESCRIBE state"'),
    )
    .action(async (query, flags) => (await import("../sql.ts")).sql(terminal, query, flags));
}
