import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { examples, repeated, withCredentialFlags } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  const work = () => import("../call.ts");

  withRequestFlags(program.command("call"))
    .description("call a handler, and print its result")
    .addHelpText(
      "after",
      examples(
        `perdure call greeter/greet '"Ada"'`,
        "perdure call cart/alice/checkout --file order.json --idempotency-key 7f3a",
        "echo 5 | perdure call counter/eu/alice/add -     # the key is eu/alice",
      ),
    )
    .action(async (target, input, flags) => (await work()).call(terminal, target, input, flags));

  withRequestFlags(program.command("send"))
    .description("start a handler without waiting, and print the invocation's id")
    .option("--delay <duration>", "start it after this time, such as 90s or '1h 30m'")
    .addHelpText("after", examples("perdure send cart/alice/expire --delay 15m"))
    .action(async (target, input, flags) => (await work()).send(terminal, target, input, flags));
}

function withRequestFlags(command: Command): Command {
  const url = process.env.PERDURE_INGRESS_URL?.trim() || "http://127.0.0.1:8080";
  command
    .argument("<target>", "service/handler, or object/key/handler; the key may have slashes")
    .argument("[input]", "JSON, or - for standard input")
    .option("--file <file>", "take the input from this file")
    .option("--content-type <type>", "the type of the input", "application/json")
    .option("--header <name:value>", "a header for the handler; repeatable", repeated)
    .option("--idempotency-key <key>", "run once, however often this key is sent")
    .option("--scope <scope>", "invoke within this scope")
    .option("--json", "print JSON, for scripts")
    .option("--ingress-url <url>", "the server's ingress; also PERDURE_INGRESS_URL", url);
  return withCredentialFlags(command, "ingress");
}
