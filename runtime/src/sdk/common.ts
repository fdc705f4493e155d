/** What every entry point exports, however it serves its handlers. */
export type { LoggerContext, LoggerTransport, LogMetadata, LogSource, RestateLogLevel } from "./console.ts";
export * from "./context-types.ts";
export { type ObjectOpts, object, type ServiceOpts, service, type WorkflowOpts, workflow } from "./definitions.ts";
export {
  CancelledError,
  PauseError,
  RestateError,
  RetryableError,
  type RetryableErrorOptions,
  TerminalError,
  TimeoutError,
} from "./errors.ts";
export {
  createObjectHandler,
  createObjectSharedHandler,
  createServiceHandler,
  createWorkflowHandler,
  createWorkflowSharedHandler,
  handlers,
  type RemoveVoidArgument,
} from "./handlers.ts";
export type { Hooks, HooksProvider, Interceptor } from "./hooks.ts";
export * from "./iface.ts";
export * as internal from "./internal.ts";
export type * from "./options.ts";
export { isRestatePromise, RestatePromise, RestatePromise as CombineablePromise } from "./restate-promise.ts";
export {
  type Client,
  type ClientCallOptions,
  type ClientFromDescriptors,
  type ClientSendOptions,
  type InferArg,
  Opts,
  rpc,
  type SendClient,
  type SendClientFromDescriptors,
  SendOpts,
} from "./rpc.ts";
export { serde } from "./serde.ts";
export type * from "./shared-types.ts";
