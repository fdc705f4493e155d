import * as perdure from "perdure";
import { z } from "zod";
import type { Outlet } from "./outlet.ts";

const celsius = z.number().min(-50).max(80).nullable().default(null);
const flag = z.boolean().default(false);
const states = {
  thermometer: z.strictObject({ celsius, desiredCelsius: celsius }),
  heater: z.strictObject({ on: flag }),
  "air-conditioning": z.strictObject({ on: flag }),
  lights: z.strictObject({ on: flag }),
  "motion-sensor": z.strictObject({ motion: flag }),
  blinds: z.strictObject({ open: flag }),
};

type Kind = keyof typeof states;
export type State = Record<string, unknown>;

export interface Device {
  readonly room: string;
  readonly kind: Kind;
  /** Counts writes, also those that change nothing, so that a writer can tell whether it was the last. */
  readonly version: number;
  readonly state: State;
}

export interface Write {
  readonly mode: "create" | "update" | "patch";
  readonly state: State;
  readonly ifVersion?: string;
}

const refusal = (errorCode: number, message: string): Error => new perdure.TerminalError(message, { errorCode });

function parseKey(key: string): Pick<Device, "room" | "kind"> {
  const [, room, kind = ""] = /^([a-z][a-z\d-]{0,39})\/(.+)$/.exec(key) ?? [];
  if (room && Object.hasOwn(states, kind)) return { room, kind: kind as Kind };
  const kinds = Object.keys(states).join(", ");
  throw refusal(400, `Expected a room such as living-room and one of ${kinds}, but found ${JSON.stringify(key)}`);
}

/** Knows which devices there are. */
export const home = perdure.object({
  name: "home",
  handlers: {
    add: async (ctx: perdure.ObjectContext, key: string): Promise<void> => ctx.set(key, true),
    keys: perdure.createObjectSharedHandler((ctx: perdure.ObjectSharedContext) => ctx.stateKeys()),
  },
});

/** One twin for each `<room>/<kind>`. */
export const device = perdure.object({
  name: "device",
  handlers: {
    async write(ctx: perdure.ObjectContext, { mode, state, ifVersion }: Write): Promise<Device> {
      const { room, kind } = parseKey(ctx.key);
      const before = await ctx.get<Device>("device");
      if (before && mode === "create") throw refusal(409, `${ctx.key} exists already`);
      if (!before && mode !== "create") throw refusal(404, `There is no ${ctx.key}`);
      if (ifVersion !== undefined && ifVersion !== String(before?.version)) {
        throw refusal(412, `${ctx.key} is at version ${before?.version}, not ${ifVersion}`);
      }
      // In a patch, false and null are values like any other: only what is left out stays as it was.
      const { data, error } = states[kind].safeParse(mode === "patch" ? { ...before?.state, ...state } : state);
      if (error) throw refusal(400, z.prettifyError(error));

      const after: Device = { room, kind, version: (before?.version ?? 0) + 1, state: data };
      ctx.set("device", after);
      if (!before) await ctx.objectClient(home, "home").add(ctx.key);
      if (JSON.stringify(before?.state) === JSON.stringify(data)) return after;
      ctx.objectSendClient<Outlet>({ name: "outlet" }, ctx.key).emit({
        specversion: "1.0",
        id: ctx.rand.uuidv4(),
        source: "/smart-home",
        type: before ? "home.device.state-changed" : "home.device.created",
        subject: ctx.key,
        kind,
        data: after,
      });
      return after;
    },
    get: perdure.createObjectSharedHandler((ctx: perdure.ObjectSharedContext) => ctx.get<Device>("device")),
  },
});
