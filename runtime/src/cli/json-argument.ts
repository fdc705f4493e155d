export function jsonArgument(what: string, text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch (cause) {
    throw new Error(`${what} is not JSON (text needs its double quotes): ${(cause as Error).message}`, { cause });
  }
}
