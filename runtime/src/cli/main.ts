import { Command, InvalidArgumentError, Option } from "commander";
import { printable } from "../telemetry/printable.ts";
import type { BackupFlags } from "./backup.ts";
import type { ClusterStatusFlags } from "./cluster-status.ts";
import type { EndpointFlags } from "./endpoint.ts";
import type { KvGetFlags } from "./kv-get.ts";
import type { RestoreFlags } from "./restore.ts";
import { configSourcesOf, withServerFlags } from "./server-flags.ts";

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Expected a port from 0 to 65535.");
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

/** For a command that uses the admin API. */
function withCredentialFlags(command: Command): Command {
  return (
    command
      .option("--admin-token-file <file>", "a file with the admin API's token (default: PERDURE_ADMIN_TOKEN)")
      .option("--tls-ca <file>", "the authorities to trust for an https:// admin API, in PEM")
      // Known to the parser, whose error for an unknown flag would repeat the token.
      .addOption(new Option("--admin-token <value>").hideHelp())
      .on("option:admin-token", () => {
        throw new Error("--admin-token is not taken as a flag, which others can see: set PERDURE_ADMIN_TOKEN");
      })
  );
}

// Each command imports its own modules when it runs, so that none pays for loading another's.
const program = new Command("perdure").description("Durable virtual actors and workflows");

withServerFlags(program.command("serve"))
  .description("run the runtime, with the services of the given modules in process")
  .argument("[module...]", "files whose default export is a definition or an array of them")
  .addHelpText(
    "after",
    examples(
      "perdure serve ./services.js",
      "perdure serve cart.js stock.js --data-dir data",
      "perdure serve ./services.js --kafka 127.0.0.1:9092 --cluster shop",
    ),
  )
  .action(async (modules: string[], _flags: unknown, command: Command) =>
    (await import("./serve.ts")).serve(modules, configSourcesOf(command)),
  );

withServerFlags(program.command("demo"))
  .description("run the food-ordering app: runtime, services, simulators and shop")
  .option("--web-port <port>", "the port for the shop", parsePort, 3000)
  .action(async ({ webPort }: { webPort: number }, command: Command) =>
    (await import("./demo.ts")).demo(webPort, configSourcesOf(command)),
  );

withCredentialFlags(program.command("endpoint"))
  .description("serve the services of the given modules as a deployment, apart from the runtime")
  .argument("<module...>", "files whose default export is a definition or an array of them")
  .option("--port <port>", "the port for the runtime's requests", parsePort, 9080)
  .option("--host <address>", "the address to listen on", "127.0.0.1")
  .option("--identity-key <key>", "a key that may sign requests; repeatable", (key, keys?: string[]) => [
    ...(keys ?? []),
    key,
  ])
  .option("--register <admin-url>", "register with this admin API, as soon as it answers")
  .option("--advertise <url>", "the URL to register, if the runtime reaches the endpoint by another")
  .option("--force", "replace a deployment that is registered at that URL")
  .addHelpText("after", examples("perdure endpoint ./services.js --register http://127.0.0.1:9070"))
  .action(async (modules: string[], flags: EndpointFlags) => (await import("./endpoint.ts")).endpoint(modules, flags));

withCredentialFlags(program.command("kv").description("read the state of objects and workflows").command("get"))
  .description("print the state of one key, or of every key")
  .argument("<service>", "the name of an object or a workflow")
  .argument("[key]", "an object key or a workflow id")
  .option("--admin-url <url>", "the server's admin API", "http://127.0.0.1:9070")
  .option("--scope <scope>", "read the keys of this scope")
  .option("--json", "print JSON instead of a table")
  .addHelpText("after", examples("perdure kv get cart", "perdure kv get cart alice --json"))
  .action(async (service: string, key: string | undefined, flags: KvGetFlags) =>
    (await import("./kv-get.ts")).kvGet(service, key, flags),
  );

withCredentialFlags(program.command("cluster").description("look at the nodes of a cluster").command("status"))
  .description("print the nodes, and each partition's owner, epoch and lag")
  .option("--admin-url <url>", "the admin API of any node", "http://127.0.0.1:9070")
  .option("--json", "print JSON instead of tables")
  .action(async (flags: ClusterStatusFlags) => (await import("./cluster-status.ts")).clusterStatus(flags));

withCredentialFlags(program.command("backup"))
  .description("copy all data of a running server on one machine into a file")
  .argument("<file>", "the file to write or replace")
  .option("--admin-url <url>", "the server's admin API", "http://127.0.0.1:9070")
  .addHelpText("after", examples("perdure backup shop.backup"))
  .action(async (file: string, flags: BackupFlags) => (await import("./backup.ts")).backup(file, flags));

// It takes all of a server's settings, so that one configuration names one storage. Its help shows those that count.
const restore = withServerFlags(program.command("restore"));
for (const option of restore.options) {
  if (!/^(config|data-dir|kafka.*|cluster|replication-factor)$/.test(option.name())) option.hideHelp();
}
restore
  .description("load a backup into an empty data folder, or into a new cluster on Kafka")
  .argument("<file>", "a file that `perdure backup` wrote")
  .option("--drop-unread-records", "move to Kafka although the runtime's own topics hold unread records")
  .addHelpText(
    "after",
    examples(
      "perdure restore shop.backup --data-dir data",
      "perdure restore shop.backup --kafka 127.0.0.1:9092 --cluster shop",
    ),
  )
  .action(async (file: string, flags: RestoreFlags, command: Command) =>
    (await import("./restore.ts")).restore(file, flags, configSourcesOf(command)),
  );

// A reader that has seen enough, such as `head`, closes the pipe.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});
// Logs that cannot be written, as on a full disk, must not end a server.
process.stderr.on("error", () => {});
// A server takes `process.exit` away from the handlers that it runs.
const exit = process.exit.bind(process);

try {
  await program.parseAsync();
} catch (error) {
  const message = error instanceof Error ? error.message : String(error);
  // Exits outright, as users' modules may hold timers or sockets.
  process.stderr.write(`error: ${printable(message.replace(/\s*\n\s*/g, " "))}\n`, () => exit(1));
}
