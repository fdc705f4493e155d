/** A server has its process to itself, and so may set how V8 sizes the heap. */
import { setFlagsFromString } from "node:v8";

/** Loading modules would grow the young generation by tens of MiB that an idle server never needs. */
export function sizeHeapForStart(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
}

/** On a large machine V8 would let the old generation grow fourfold between collections, mostly with garbage. */
export function sizeHeapForServing(): void {
  setFlagsFromString("--semi-space-growth-factor=2");
  setFlagsFromString("--heap-growing-percent=50");
}
