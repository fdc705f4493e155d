const intervalMs = 2000;

/** Gives a function that prints a line to stderr now and then. Short work prints nothing. */
export function progressPrinter(): (line: string) => void {
  let lastMs = performance.now();
  return (line) => {
    if (performance.now() - lastMs < intervalMs) return;
    lastMs = performance.now();
    process.stderr.write(`${line}\n`);
  };
}
