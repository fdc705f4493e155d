import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";

const reasons = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "this user may not read it"],
]);

/** Reads a file as editors save it: in UTF-8 or UTF-16, with or without a byte-order mark, with any line ends. */
export function readTextFile(path: string): string {
  try {
    return decode(readFileSync(path))
      .replace(/^\uFEFF+/, "")
      .replace(/\r+\n|\r/g, "\n");
  } catch (cause) {
    const { code = "", message } = cause as NodeJS.ErrnoException;
    throw new Error(`cannot read ${path}: ${reasons.get(code) ?? message}`, { cause });
  }
}

function decode(bytes: Buffer): string {
  const mark = bytes.toString("hex", 0, 2);
  // Without a mark, the zero half of an ASCII character gives UTF-16 away.
  const zeroAt = bytes.indexOf(0);
  if (mark === "fffe" || mark === "feff" || zeroAt >= 0) {
    const isBigEndian = mark === "feff" || (mark !== "fffe" && zeroAt % 2 === 0);
    if (bytes.length % 2 === 0) {
      const text = (isBigEndian ? bytes.swap16() : bytes).toString("utf16le");
      if (!text.includes("\0")) return text;
    }
    throw new Error("it is not text in UTF-8 or UTF-16: save it as UTF-8");
  }
  if (isUtf8(bytes)) return bytes.toString();
  // A legacy code page cannot be told from another, and a guess could change a path or a password.
  const lines = bytes.toString("latin1").split("\n");
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  throw new Error(`line ${line} is not in UTF-8: save the file as UTF-8`);
}
