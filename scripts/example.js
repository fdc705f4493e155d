// Runs examples/<name>/main.ts on the source, in this process, so that signals reach the example.
import { existsSync, readdirSync } from "node:fs";
import { registerHooks } from "node:module";
import { fileURLToPath } from "node:url";

const folder = new URL("../examples/", import.meta.url);
const mainOf = (name) => new URL(`${name}/main.ts`, folder);
const names = readdirSync(folder).filter((name) => existsSync(mainOf(name)));
const [name] = process.argv.splice(2, 1);

if (!names.includes(name)) {
  if (name !== undefined) console.error(`There is no example ${JSON.stringify(name)}.`);
  console.error(`Usage: npm run example <name>\nExamples: ${names.join(", ")}`);
  process.exit(2);
}

registerHooks({
  resolve: (specifier, context, next) =>
    next(specifier, { ...context, conditions: ["perdure-source", ...context.conditions] }),
});
// Processes that the example starts find the source too.
process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --conditions=perdure-source`;
process.argv[1] = fileURLToPath(mainOf(name));
await import(mainOf(name).href);
