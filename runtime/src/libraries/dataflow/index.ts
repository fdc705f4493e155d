/** Pipelines over atomic streams, and portals that answer requests from their state. */
export { application } from "./application.ts";
export { launch } from "./launching.ts";
export type {
  Application,
  Builder,
  Input,
  KeyedStream,
  OperatorContext,
  Portal,
  Processor,
  PublishedStream,
  Replier,
  Sequencer,
  Stream,
} from "./types.ts";
