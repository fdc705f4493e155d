import type { Workflows } from "../libraries/serverless-workflow/index.ts";
import { schedulePrefix, syncTarget } from "../libraries/serverless-workflow/starts.ts";
import type { Gateway } from "../node/gateway.ts";

export async function loadWorkflows(folder: string | undefined): Promise<Workflows | undefined> {
  if (folder === undefined) return undefined;
  return (await import("../libraries/serverless-workflow/index.ts")).loadWorkflows(folder);
}

/** Sets the schedules of cron starts. Without workflows it deletes those of an earlier run, whose target is gone. */
export async function syncCronStarts(gateway: Gateway, workflows: Workflows | undefined): Promise<void> {
  const empty = { input: new Uint8Array(), headers: [] };
  if (workflows) return void (await gateway.send({ ...empty, target: { ...workflows.scheduler, key: "" } }));
  const service = "perdure.schedules";
  for await (const { key } of gateway.readState(service)) {
    if (!key.startsWith(schedulePrefix)) continue;
    const { outcome } = await gateway.call({ ...empty, target: { service, handler: "get", key } });
    const schedule = outcome instanceof Uint8Array ? JSON.parse(Buffer.from(outcome).toString()) : null;
    if (schedule?.target.service !== syncTarget.service) continue;
    await gateway.send({ ...empty, target: { service, handler: "delete", key } });
  }
}
