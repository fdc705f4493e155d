import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples, repeated } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  const work = () => import("../deployments.ts");

  adminCommand(program, "services")
    .description("list the services, or the handlers of one")
    .argument("[service]", "the name of a service, an object or a workflow")
    .addHelpText("after", examples("perdure services", "perdure services cart --json"))
    .action(async (name, flags) => (await import("../services.ts")).services(terminal, name, flags));

  const deployments = program.command("deployments").description("list, register and remove deployments");
  adminCommand(deployments, "list", { isDefault: true })
    .description("list the deployments and their services")
    .addHelpText("after", examples("perdure deployments --json"))
    .action(async (flags) => (await work()).list(terminal, flags));

  adminCommand(deployments, "register")
    .description("discover the services at a URL, and send new invocations there")
    .argument("<url>", "where the runtime reaches the endpoint")
    .option("--force", "replace the deployment that is registered at this URL")
    .option("--breaking", "let a service change between service, object and workflow")
    .option("--http1", "speak HTTP/1.1 to it instead of HTTP/2")
    .option("--header <name:value>", "a header for every request to it; repeatable", repeated)
    .option("--dry-run", "show the services, and change nothing")
    .addHelpText("after", examples("perdure deployments register http://127.0.0.1:9080"))
    .action(async (url, flags) => (await work()).register(terminal, url, flags));

  adminCommand(deployments, "remove")
    .description("remove a deployment that no invocation needs any more")
    .argument("<id>", "the id of a deployment")
    .option("--force", "remove it although it serves new calls or unfinished invocations")
    .addHelpText("after", examples("perdure deployments remove dp_1…"))
    .action(async (id, flags) => (await work()).remove(terminal, id, flags));
}
