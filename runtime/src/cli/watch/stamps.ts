import { statSync, writeSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The pipe on which a server tells its supervisor what it loads: a line of JSON for each path, with its stamp. */
export const reportDescriptor = 3;

const ownFolder = fileURLToPath(new URL("../..", import.meta.url));

/** Differs whenever the file is written, replaced, created or deleted. */
export function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs}`;
  } catch {
    return "missing";
  }
}

/** The stamp is taken before the file is read, so that an edit during the start is not missed. */
export function report(specifier: string, parentUrl?: string): void {
  if (!/^(\.{0,2}\/|file:)/.test(specifier) || !URL.canParse(specifier, parentUrl)) return;
  const url = new URL(specifier, parentUrl);
  if (url.protocol !== "file:" || url.pathname.includes("/node_modules/")) return;
  const path = fileURLToPath(url);
  if (!path.startsWith(ownFolder)) writeSync(reportDescriptor, `${JSON.stringify([path, stampOf(path)])}\n`);
}
