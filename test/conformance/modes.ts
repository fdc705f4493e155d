/** A way of running handlers. Each has its own copy of the services, told apart by `suffix`. */
export interface Mode {
  readonly title: string;
  readonly suffix: string;
  readonly suspends: boolean;
  readonly http1?: boolean;
  readonly options?: object;
  readonly stateOptions?: object;
}

export const modes: readonly Mode[] = [
  { title: "streaming", suffix: "", suspends: false },
  {
    title: "suspended at each wait, with lazy state",
    suffix: "Suspending",
    suspends: true,
    options: { inactivityTimeout: 0 },
    stateOptions: { enableLazyState: true },
  },
  { title: "request-response", suffix: "Http1", suspends: true, http1: true },
];

export const namesIn = ({ suffix }: Mode) => ({
  tools: `tools${suffix}`,
  store: `store${suffix}`,
  flow: `flow${suffix}`,
  faults: `faults${suffix}`,
});
