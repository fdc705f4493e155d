/** States and actions as they are written. Unknown fields are refused, so that a slip never passes in silence. */
import { z } from "zod";
import { count, duration, jsonObject, label, list, notes, short, template, text, unsupported } from "./shapes.ts";

const object = z.strictObject;
const invoke = z.enum(["sync", "async"]).default("sync");
const mode = z.enum(["sequential", "parallel"]);

export const timeoutFields = {
  stateExecTimeout: short("total", object({ total: duration, single: unsupported("`single`") })).optional(),
  actionExecTimeout: duration.optional(),
  branchExecTimeout: duration.optional(),
  eventTimeout: duration.optional(),
};
const timeouts = object(timeoutFields).optional();

const payload = { data: template.optional(), contextAttributes: jsonObject.optional() };
const leaving = { produceEvents: list(object({ eventRef: text, ...payload })), compensate: z.boolean().default(false) };
const continueAs = object({
  workflowId: text,
  version: label.optional(),
  data: template.optional(),
  workflowExecTimeout: unsupported("a timeout on `continueAs`"),
});
const end = object({
  ...leaving,
  terminate: z.boolean().optional(),
  continueAs: short("workflowId", continueAs).optional(),
});
const exit = {
  transition: short("nextState", object({ nextState: text, ...leaving })).optional(),
  end: z.preprocess((value) => (value === true ? {} : value === false ? undefined : value), end.optional()).optional(),
};

const eventFilter = object({ useData: z.boolean().optional(), data: text.optional(), toStateData: text.optional() });
const eventDataFilter = eventFilter.optional();
const onParentComplete = z.enum(["terminate", "continue"]).default("terminate");

const action = object({
  id: label.optional(),
  name: text.optional(),
  condition: text.optional(),
  functionRef: short(
    "refName",
    object({ refName: text, arguments: jsonObject.optional(), invoke, selectionSet: unsupported("GraphQL") }),
  ).optional(),
  eventRef: object({
    triggerEventRef: text,
    resultEventRef: text.optional(),
    resultEventTimeout: duration.optional(),
    invoke,
    ...payload,
  }).optional(),
  subFlowRef: short(
    "workflowId",
    object({ workflowId: text, version: label.optional(), invoke, onParentComplete }),
  ).optional(),
  sleep: object({ before: duration.optional(), after: duration.optional() }).optional(),
  retryRef: text.optional(),
  retryableErrors: list(text),
  nonRetryableErrors: list(text),
  actionDataFilter: object({
    fromStateData: text.optional(),
    useResults: z.boolean().optional(),
    results: text.optional(),
    toStateData: text.optional(),
  }).optional(),
});
const actions = list(action);
const actionMode = mode.default("sequential");

const common = {
  ...notes,
  ...exit,
  id: label.optional(),
  name: text,
  timeouts,
  stateDataFilter: object({ input: text.optional(), output: text.optional() }).optional(),
  onErrors: list(object({ errorRef: text.optional(), errorRefs: list(text), ...exit })),
  compensatedBy: text.optional(),
  usedForCompensation: z.boolean().default(false),
};
const condition = { ...notes, ...exit, name: text.optional() };

export const stateSchema = z.discriminatedUnion("type", [
  object({ ...common, type: z.literal("inject"), data: jsonObject }),
  object({ ...common, type: z.literal("sleep"), duration }),
  object({ ...common, type: z.literal("operation"), actionMode, actions }),
  object({ ...common, type: z.literal("callback"), action, eventRef: text, eventDataFilter }),
  object({
    ...common,
    type: z.literal("event"),
    exclusive: z.boolean().default(true),
    onEvents: z.array(object({ eventRefs: z.array(text).min(1), actionMode, actions, eventDataFilter })).min(1),
  }),
  object({
    ...common,
    type: z.literal("switch"),
    dataConditions: list(object({ ...condition, condition: text })),
    eventConditions: list(object({ ...condition, eventRef: text, eventDataFilter })),
    defaultCondition: object(condition).optional(),
  }),
  object({
    ...common,
    type: z.literal("parallel"),
    branches: z.array(object({ name: text, timeouts, actions })),
    completionType: z.enum(["allOf", "atLeast"]).default("allOf"),
    numCompleted: count.optional(),
  }),
  object({
    ...common,
    type: z.literal("foreach"),
    inputCollection: text,
    outputCollection: text.optional(),
    iterationParam: text.default("item"),
    batchSize: count.optional(),
    mode: mode.default("parallel"),
    actions,
  }),
]);

export type State = z.output<typeof stateSchema>;
export type StateOf<Type extends State["type"]> = Extract<State, { type: Type }>;
export type Action = z.output<typeof action>;
export type EventFilter = z.output<typeof eventFilter>;
export type Exit = Pick<State, "transition" | "end">;
export type Timeouts = NonNullable<State["timeouts"]>;
export interface Payload {
  readonly data?: z.output<typeof template>;
  readonly contextAttributes?: z.output<typeof jsonObject>;
}
