// biome-ignore lint/suspicious/noExplicitAny: code written for Restate's SDK must still compile, and `unknown` would refuse it
export type Loose = any;
