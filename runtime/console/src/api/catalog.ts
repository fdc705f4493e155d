import type { UseQueryResult } from "@tanstack/react-query";
import { useLive } from "./request.ts";
import type { ServiceView } from "./views.ts";

export const serviceKinds = { Service: "Service", VirtualObject: "Object", Workflow: "Workflow" } as const;

export const useServices = (): UseQueryResult<{ services: ServiceView[] }> => useLive("/services");
