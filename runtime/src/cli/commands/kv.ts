import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples, parseCount } from "./flags.ts";

const asOf = ["--as-of <time>", "print the state at an ISO 8601 time, or a duration ago such as 10m"] as const;

export function declare(program: Command, terminal: Terminal): void {
  const kv = program.command("kv").description("read, change and follow the state of objects and workflows");
  const command = (name: string, key = "<key>"): Command =>
    adminCommand(kv, name)
      .argument("<service>", "the name of an object or a workflow")
      .argument(key, "an object key or a workflow id")
      .option("--scope <scope>", "the scope of the key");

  command("get", "[key]")
    .description("print the state of one key, or of every key")
    .option(...asOf)
    .addHelpText("after", examples("perdure kv get cart", "perdure kv get cart alice --as-of 10m --json"))
    .action(async (service, key, flags) => (await import("../kv-get.ts")).kvGet(terminal, service, key, flags));

  command("set")
    .description("set one value, after the writers that are ahead")
    .argument("<name>", "the name of the value")
    .argument("[value]", "JSON, or - for standard input")
    .option("--file <file>", "take the value from this file")
    .option("--raw", "store the bytes although they are not JSON")
    .addHelpText("after", examples("perdure kv set counter alice total 42", `perdure kv set cart alice city '"Oslo"'`))
    .action(async (service, key, name, value, flags) =>
      (await import("../kv-edit.ts")).kvSet(terminal, { service, key, name }, value, flags),
    );

  command("clear")
    .description("clear one value, or all of a key's")
    .argument("[name]", "the name of the value")
    .option("--all", "clear every value of the key")
    .addHelpText("after", examples("perdure kv clear cart alice coupon", "perdure kv clear cart alice --all"))
    .action(async (service, key, name, flags) =>
      (await import("../kv-edit.ts")).kvClear(terminal, { service, key, name }, flags),
    );

  command("history")
    .description("print who changed which value and when, newest first")
    .argument("[name]", "only the changes of this value")
    .option("--limit <count>", "the most changes to print", parseCount, 50)
    .option(...asOf)
    .addHelpText(
      "after",
      examples("perdure kv history cart alice", "perdure kv history cart alice --as-of 2030-01-01T12:00Z"),
    )
    .action(async (service, key, name, flags) =>
      (await import("../kv-history.ts")).kvHistory(terminal, { service, key, name }, flags),
    );

  command("watch")
    .description("print the state, and then each change as it is committed")
    .option("--after <id>", "resume after the event with this id, which --json prints")
    .addHelpText("after", examples("perdure kv watch order-workflow order-1"))
    .action(async (service, key, flags) => (await import("../kv-watch.ts")).kvWatch(terminal, service, key, flags));
}
