import type { Command } from "commander";
import type { Terminal } from "../terminal.ts";
import { adminCommand, examples, repeated } from "./flags.ts";

export function declare(program: Command, terminal: Terminal): void {
  const work = () => import("../subscriptions.ts");
  const subscriptions = program.command("subscriptions").description("feed handlers from topics, and see their lag");

  adminCommand(subscriptions, "list", { isDefault: true })
    .description("list the subscriptions, with their state and lag")
    .addHelpText("after", examples("perdure subscriptions --json"))
    .action(async (flags) => (await work()).list(terminal, flags));

  adminCommand(subscriptions, "add")
    .description("invoke a handler for each record of a topic")
    .argument("<topic>", "a topic of the runtime's, or kafka://cluster/topic")
    .argument("<handler>", "service/handler")
    .option("--option <name=value>", "an option of the subscription; repeatable", repeated)
    .addHelpText("after", examples("perdure subscriptions add amounts counter/add --option auto.offset.reset=latest"))
    .action(async (topic, handler, flags) => (await work()).add(terminal, topic, handler, flags));

  adminCommand(subscriptions, "remove")
    .description("remove a subscription, with its place in the topic")
    .argument("<id>", "the id of a subscription")
    .addHelpText("after", examples("perdure subscriptions remove sub_1…"))
    .action(async (id, flags) => (await work()).remove(terminal, id, flags));

  adminCommand(subscriptions, "undeliverable")
    .description("list the records that could not become invocations")
    .argument("<id>", "the id of a subscription")
    .addHelpText("after", examples("perdure subscriptions undeliverable sub_1… --json"))
    .action(async (id, flags) => (await work()).undeliverable(terminal, id, flags));
}
