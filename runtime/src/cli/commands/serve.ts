import type { Command } from "commander";
import { sizeHeapForStart } from "../heap.ts";
import { configSourcesOf, withServerFlags } from "../server-flags.ts";
import type { Terminal } from "../terminal.ts";
import { examples, parsePort } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  withServerFlags(program.command("serve").option("--watch", "restart when the modules, or what they import, change"))
    .description("run the runtime, with the services of the given modules in process")
    .argument("[module...]", "files whose default export is a definition or an array of them")
    .addHelpText(
      "after",
      examples(
        "perdure serve ./services.ts --watch",
        "perdure serve cart.js stock.js --data-dir data",
        "perdure serve ./services.js --kafka 127.0.0.1:9092 --cluster shop",
      ),
    )
    .action(async (modules: string[], { watch }: { watch?: boolean }, command: Command) => {
      if (!watch) {
        sizeHeapForStart();
        return (await import("../serve.ts")).serve(modules, configSourcesOf(command));
      }
      const words = program.args.filter((word) => word !== "--watch");
      return (await import("../watch/supervise.ts")).supervise(terminal, words, modules);
    });

  withServerFlags(program.command("demo"))
    .description("run the food-ordering app: runtime, services, simulators and shop")
    .option("--web-port <port>", "the port for the shop", parsePort, 3000)
    .action(async ({ webPort }: { webPort: number }, command: Command) =>
      (await import("../demo.ts")).demo(webPort, configSourcesOf(command)),
    );
}
