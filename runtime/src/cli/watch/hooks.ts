import type { ResolveHook } from "node:module";
import { report } from "./stamps.ts";

/** Works as a synchronous hook and as an asynchronous one. A file that is missing is watched for its arrival. */
export const resolve: ResolveHook = (specifier, context, next) => {
  report(specifier, context.parentURL);
  const resolved = next(specifier, context);
  if (resolved instanceof Promise) resolved.then(({ url }) => report(url)).catch(() => {});
  else report(resolved.url);
  return resolved;
};
