import { runProgram } from "./program.ts";

// A server takes `process.exit` away from the handlers that it runs.
const exit = process.exit.bind(process);
const readerGone = new AbortController();

// A reader that has seen enough, such as `head`, closes the pipe.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  readerGone.abort();
});
// Logs that cannot be written, as on a full disk, must not end a server.
process.stderr.on("error", () => {});

const code = await runProgram(process.argv.slice(2), {
  out: (data) => void process.stdout.write(data),
  err: (text) => void process.stderr.write(text),
  input: () => process.stdin,
  isScreen: process.stdout.isTTY === true,
  signal: readerGone.signal,
});
// Exits outright, as users' modules may hold timers or sockets.
process.stdout.write("", () => process.stderr.write("", () => exit(code)));
