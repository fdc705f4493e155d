/** Runs definitions in the CNCF Serverless Workflow language, version 0.8. */
import { createEvents } from "./events/index.ts";
import { createFunctions } from "./functions/index.ts";
import { loadFolder, secretVariable } from "./load.ts";
import { workflowService } from "./service.ts";
import { cronStarts, syncTarget } from "./starts.ts";

export interface WorkflowOptions {
  /** The values of `$SECRETS`. One that is not here is read from the variable `WORKFLOW_SECRET_<NAME>`. */
  readonly secrets?: Readonly<Record<string, string>>;
}

export interface Workflows {
  /** A workflow for each definition, and the services that they need. */
  readonly services: readonly { readonly name: string }[];
  /** A private handler without input that sets the schedules of cron starts. Invoke it at each start. */
  readonly scheduler: { readonly service: string; readonly handler: string };
}

/**
 * Reads the JSON and YAML definitions in a folder. If any is bad, the error lists each fault with its file and path.
 *
 * @example
 * const { services } = await loadWorkflows("./workflows");
 */
export async function loadWorkflows(folder: string, { secrets = {} }: WorkflowOptions = {}): Promise<Workflows> {
  const findSecret = (name: string): string | undefined =>
    Object.hasOwn(secrets, name) ? secrets[name] : process.env[secretVariable(name)];
  const functions = await createFunctions();
  const definitions = await loadFolder(folder, functions, findSecret);
  const events = createEvents(definitions);
  const workflows = definitions.map((definition) => workflowService(definition, { events, functions, findSecret }));
  return { services: [...workflows, ...events.services, cronStarts(definitions)], scheduler: syncTarget };
}
