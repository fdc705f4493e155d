/** Loaded into a server by profiler.ts: SIGUSR2 starts V8's CPU profiler on the main thread, and the next stops it. */
import { writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { resolve } from "node:path";

const session = new Session();
session.connect();
let switchCount = 0;

process.on("SIGUSR2", async () => {
  const file = resolve("latest.cpuprofile");
  if (++switchCount % 2 === 1) {
    await session.post("Profiler.enable");
    await session.post("Profiler.start");
  } else writeFileSync(file, JSON.stringify((await session.post("Profiler.stop")).profile));
  console.log(`Profiler switch ${switchCount}: ${file}`);
});
