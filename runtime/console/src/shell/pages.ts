import {
  Activity,
  Boxes,
  CalendarClock,
  Database,
  type LucideIcon,
  Package,
  Radio,
  Server,
  SquareTerminal,
  Undo2,
} from "lucide-react";
import type { ComponentType } from "react";
import { ClusterPage } from "../pages/cluster.tsx";
import { DeploymentsPage } from "../pages/deployments.tsx";
import { InvocationPage } from "../pages/invocation/invocation.tsx";
import { InvocationsPage } from "../pages/invocations.tsx";
import { SagasPage } from "../pages/sagas.tsx";
import { SchedulesPage } from "../pages/schedules.tsx";
import { ServicePage, ServicesPage } from "../pages/services/services.tsx";
import { SqlPage } from "../pages/sql.tsx";
import { KeysPage } from "../pages/state/keys.tsx";
import { ObjectPage } from "../pages/state/object.tsx";
import { SubscriptionPage, SubscriptionsPage } from "../pages/subscriptions.tsx";

interface PageEntry {
  readonly path: string;
  readonly component: ComponentType;
  /** `letter`, typed after `g`, opens the page. */
  readonly menu?: { readonly label: string; readonly icon: LucideIcon; readonly letter: string };
}

/** One entry gives a page its route, its place in the menu and its shortcut. */
export const pages: readonly PageEntry[] = [
  { path: "/services", component: ServicesPage, menu: { label: "Services", icon: Boxes, letter: "s" } },
  { path: "/services/service", component: ServicePage },
  { path: "/invocations", component: InvocationsPage, menu: { label: "Invocations", icon: Activity, letter: "i" } },
  { path: "/invocations/:id", component: InvocationPage },
  { path: "/state", component: KeysPage, menu: { label: "State", icon: Database, letter: "t" } },
  { path: "/state/object", component: ObjectPage },
  { path: "/subscriptions", component: SubscriptionsPage, menu: { label: "Subscriptions", icon: Radio, letter: "u" } },
  { path: "/subscriptions/subscription", component: SubscriptionPage },
  { path: "/sagas", component: SagasPage, menu: { label: "Sagas", icon: Undo2, letter: "a" } },
  { path: "/schedules", component: SchedulesPage, menu: { label: "Schedules", icon: CalendarClock, letter: "h" } },
  { path: "/deployments", component: DeploymentsPage, menu: { label: "Deployments", icon: Package, letter: "d" } },
  { path: "/cluster", component: ClusterPage, menu: { label: "Cluster", icon: Server, letter: "c" } },
  { path: "/sql", component: SqlPage, menu: { label: "SQL", icon: SquareTerminal, letter: "q" } },
];
