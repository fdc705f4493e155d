import { parse, TomlError } from "smol-toml";
import { readTextFile } from "./text-file.ts";

/** What an editor or a page that was copied from puts in unseen, and TOML does not take. */
const hints: readonly (readonly [RegExp, string])[] = [
  [/[“”‘’]/, "the line has curly quotes, where TOML needs straight ones"],
  [/[\u00A0\u200B\u202F\u3000\uFEFF]/, "the line has an invisible character, such as a no-break space"],
  [/"[^"]*\\/, "write a path with backslashes in single quotes"],
  [/=\s*(?!true\b|false\b)[\w./:-]*[a-z/:][^"']*$/i, 'text and durations go in quotes, such as "30s"'],
];

export function readTomlFile(path: string): unknown {
  const text = readTextFile(path);
  try {
    return parse(text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the lines around, which may hold a password.
    const reason = error.message.split("\n")[0]?.replace("Invalid TOML document: ", "");
    const hint = hints.find(([pattern]) => pattern.test(text.split("\n")[error.line - 1] ?? ""))?.[1];
    const place = `line ${error.line}, column ${error.column}`;
    throw new Error(`${path} is not valid TOML at ${place}: ${reason}${hint ? ` (${hint})` : ""}`);
  }
}
