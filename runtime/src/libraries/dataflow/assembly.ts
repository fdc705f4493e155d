/** Gathers the parts of an application while its function runs. */
import type { Plan } from "./launching.ts";
import { type AnyReplier, type Operator, operatorDefinition, portalDoor, serviceAt } from "./operator.ts";
import { createPipeline, type Pipeline, pipelineDefinition } from "./pipeline.ts";
import { callAs, checkName, type Definition } from "./plumbing.ts";
import type { Portal } from "./types.ts";

export function portalAt<Request, Reply>(path: string): Portal<Request, Reply> {
  return { path, ask: (caller, request) => callAs(caller, serviceAt(path), "ask", request) };
}

export class Assembly {
  readonly name: string;
  readonly definitions: Definition[] = [];
  readonly plan: Plan = { offered: new Set(), needed: new Set(), attachments: [], feeders: [] };
  readonly #names = new Set<string>();
  #sealed = false;

  constructor(name: string) {
    this.name = checkName(name);
  }

  seal(): void {
    this.#sealed = true;
  }

  checkOpen(): void {
    if (!this.#sealed) return;
    throw new TypeError(
      `The application "${this.name}" is already built: to use one of its streams elsewhere, publish it and attach to it`,
    );
  }

  addPipeline(name: string): Pipeline {
    const pipeline = createPipeline(this.name, this.#claim(name));
    this.definitions.push(pipelineDefinition(pipeline));
    return pipeline;
  }

  addOperator(name: string, functions: Operator["functions"], required: (keyof Operator["functions"])[]): Operator {
    const fullName = `${this.name}.${this.#claim(name)}`;
    for (const field of ["initial", ...required] as const) {
      if (typeof functions?.[field] !== "function") throw new TypeError(`${fullName} needs a function "${field}"`);
    }
    const { offered, needed } = this.plan;
    const operator = { name: fullName, functions, mayAsk: (path: string) => offered.has(path) || needed.has(path) };
    this.definitions.push(operatorDefinition(operator));
    return operator;
  }

  /** Opens an operator to requests. */
  addPortal<Request, Reply>(name: string, replier: AnyReplier): Portal<Request, Reply> {
    this.definitions.push(portalDoor(`${this.name}.${name}`, replier));
    return portalAt(this.offer("portals", name));
  }

  offer(kind: "streams" | "portals", name: string): string {
    this.checkOpen();
    const path = `/${this.name}/${kind}/${checkName(name)}`;
    if (this.plan.offered.has(path)) throw new TypeError(`${path} is published twice`);
    this.plan.offered.add(path);
    return path;
  }

  need(kind: "streams" | "portals", target: string | { readonly path: string }): string {
    this.checkOpen();
    const path = typeof target === "string" ? target : target?.path;
    if (/^\/[a-zA-Z][\w-]*\/(\w+)\/[a-zA-Z][\w-]*$/.exec(path)?.[1] !== kind) {
      throw new TypeError(`Expected a path like /{application}/${kind}/{name}, but found ${JSON.stringify(path)}`);
    }
    this.plan.needed.add(path);
    return path;
  }

  #claim(name: string): string {
    this.checkOpen();
    if (this.#names.has(checkName(name))) throw new TypeError(`Two parts of "${this.name}" have the name "${name}"`);
    this.#names.add(name);
    return name;
  }
}
