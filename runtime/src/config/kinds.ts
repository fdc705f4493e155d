import { isIP } from "node:net";
import { resolve } from "node:path";
import { parseDurationMs } from "../protocol/duration.ts";
import { nearest } from "./nearest.ts";
import { readTextFile } from "./text-file.ts";

/** Where a value was written. */
export interface Origin {
  /** A flag, a variable, or a key of a file. */
  readonly name: string;
  /** The file or the variable that holds the key. */
  readonly within?: string;
  /** What a relative path starts from. */
  readonly folder: string;
}

/** Checks a value, which is text from a flag or a variable, or anything from a file. */
export interface Kind<Value> {
  /** Stands for the value in `--help`. A kind without one cannot be given by flag. */
  readonly placeholder?: string;
  read(value: unknown, origin: Origin): Value;
}

export function placeOf({ name, within }: Origin): string {
  return within === undefined ? name : `${name} in ${within}`;
}

export function refuse(origin: Origin, expected: string, found: unknown, advice = ""): never {
  throw new Error(`${placeOf(origin)} must be ${expected}, but is ${describe(found)}${advice}`);
}

/** What is inside a list or a table is not quoted, as it may hold a password. */
function describe(value: unknown): string {
  if (Array.isArray(value)) return value.length === 0 ? "an empty list" : "a list";
  if (typeof value === "object" && value !== null) return value instanceof Date ? "a date" : "a table";
  // So may what precedes the host in an address.
  return typeof value === "string" ? JSON.stringify(value.replace(/^.*@/s, "...@")) : String(value);
}

/** A kind that is written as one word, in quotes or not. `parse` gives undefined for a wrong one. */
function word<Value>(placeholder: string, expected: string, parse: (text: string) => Value | undefined): Kind<Value> {
  return {
    placeholder,
    read: (value, origin) =>
      (typeof value === "object" ? undefined : parse(String(value).trim())) ?? refuse(origin, expected, value),
  };
}

export function matching(placeholder: string, expected: string, pattern: RegExp): Kind<string> {
  return word(placeholder, expected, (text) => (pattern.test(text) ? text : undefined));
}

export function wholeNumber(min: number, max: number, placeholder = "count", noun = "a whole number"): Kind<number> {
  return word(placeholder, `${noun} from ${min} to ${max}`, (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  );
}

export const port = wholeNumber(0, 65_535, "port", "a port");

export const factor = word("number", "a number of at least 1, such as 1.5", (text) =>
  /^\d{1,9}(\.\d+)?$/.test(text) && Number(text) >= 1 ? Number(text) : undefined,
);

export function duration(minMs: number, maxMs: number): Kind<number> {
  const expected = `a duration such as "50ms" or "1m 30s", from ${minMs}ms to ${Math.floor(maxMs / 86_400_000)}d`;
  return word("duration", expected, (text) => {
    const ms = parseDurationMs(text);
    return ms !== undefined && ms >= minMs && ms <= maxMs ? ms : undefined;
  });
}

export const yesOrNo = word("true|false", "true or false", (text) => {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
});

export function oneOf<const Choice extends string>(...choices: Choice[]): Kind<Choice> {
  return {
    placeholder: "name",
    read(value, origin) {
      const written = typeof value === "string" ? value.trim().toLowerCase() : "";
      const choice = choices.find((one) => one === written);
      if (choice !== undefined) return choice;
      const spellings = choices.map((one) => [one] as const);
      const advice = written === "" ? "" : `: the nearest is ${nearest(written, spellings).name}`;
      return refuse(origin, `one of ${choices.join(", ")}`, value, advice);
    },
  };
}

export const host = word("address", "a host name or an IP address, without a port", (text) => {
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  return isIP(bare) !== 0 || /^[\w.-]+$/.test(text) ? bare : undefined;
});

const broker = word("host:port", "like host:9092 or host1:9092,host2:9092", (text) => {
  const digits = /^(?:[\w.-]+|\[[\da-f:.]+\]):(\d+)$/i.exec(text)?.[1];
  return Number(digits) >= 1 && Number(digits) <= 65_535 ? text : undefined;
});

export const brokers: Kind<string[]> = {
  placeholder: "host:port,...",
  read(value, origin) {
    const items = typeof value === "string" ? value.split(",").filter((item) => item.trim() !== "") : value;
    if (!Array.isArray(items) || items.length === 0) return [broker.read(value, origin)];
    return items.map((item) => broker.read(item, origin));
  },
};

function path(placeholder: string): Kind<string> {
  return {
    placeholder,
    read: (value, origin) =>
      typeof value === "string" && value.trim() !== ""
        ? resolve(origin.folder, value)
        : refuse(origin, `the path of a ${placeholder}`, value),
  };
}

export const folder = path("folder");
export const file = path("file");

/** The text of the file that the value names, without the line end that an editor adds. */
export const fileText: Kind<string> = {
  placeholder: "file",
  read(value, origin) {
    const path = file.read(value, origin);
    try {
      const text = readTextFile(path).replace(/\n+$/, "");
      if (text === "") throw new Error(`${path} is empty`);
      return text;
    } catch (cause) {
      throw new Error(`${placeOf(origin)}: ${(cause as Error).message}`, { cause });
    }
  },
};

export const pemFile: Kind<string> = {
  placeholder: "file",
  read(value, origin) {
    if (String(value).includes("-----BEGIN ")) throw new Error(`${placeOf(origin)} must name a file, but holds PEM`);
    const text = fileText.read(value, origin);
    return text.includes("-----BEGIN ") ? `${text}\n` : refuse(origin, "a file in PEM", value);
  },
};

/** It has no flag, since every user of a machine can see a command line, and no error quotes it. */
export const secret: Kind<string> = {
  read(value, origin) {
    if (typeof value === "string" && value !== "") return value;
    throw new Error(`${placeOf(origin)} must be text in quotes, and not empty`);
  },
};
