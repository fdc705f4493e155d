import { describeLog } from "./log.case.ts";
import { MemoryLog } from "./memory-log.ts";

describeLog("MemoryLog", () => {
  const log = new MemoryLog();
  return () => log;
});
