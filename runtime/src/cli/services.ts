import type { ServiceView } from "../admin/views.ts";
import { getView, type PrintFlags, segment } from "./admin-client.ts";
import { formatTable } from "./table.ts";
import { note, printJson, type Terminal } from "./terminal.ts";

const kinds = { Service: "service", VirtualObject: "object", Workflow: "workflow" };
const access = (one: { readonly public: boolean }): string => (one.public ? "public" : "private");

export async function services(terminal: Terminal, name: string | undefined, flags: PrintFlags): Promise<void> {
  if (name !== undefined) return handlers(terminal, name, flags);
  const all = await listServices(flags);
  if (flags.json) printJson(terminal, all);
  else if (all.length > 0) terminal.out(servicesTable(all));
  else
    note(terminal, "There are no services: give a module to `perdure serve`, or use `perdure deployments register`.");
}

export async function listServices(flags: PrintFlags): Promise<ServiceView[]> {
  const { services } = await getView<{ services: ServiceView[] }>(flags, "/services", "services");
  return services.sort((a, b) => a.name.localeCompare(b.name));
}

export function servicesTable(all: readonly ServiceView[]): string {
  const rows = all.map((one) => [
    one.name,
    kinds[one.ty],
    one.revision,
    access(one),
    one.handlers.map(({ name }) => name).join(", "),
  ]);
  return formatTable(["NAME", "KIND", "REVISION", "ACCESS", "HANDLERS"], rows);
}

async function handlers(terminal: Terminal, name: string, flags: PrintFlags): Promise<void> {
  const service = await getView<ServiceView>(flags, `/services/${segment(name, "service's name")}`, "handlers");
  if (flags.json) return printJson(terminal, service);
  const rows = service.handlers.map((one) => [
    one.name,
    one.ty?.toLowerCase(),
    access(one),
    one.input_description,
    one.output_description,
  ]);
  terminal.out(formatTable(["HANDLER", "KIND", "ACCESS", "INPUT", "OUTPUT"], rows));
}
