import { MemoryStore } from "./memory-store.ts";
import { describeStore } from "./store.case.ts";

describeStore("MemoryStore", () => {
  const store = new MemoryStore();
  return () => store;
});
