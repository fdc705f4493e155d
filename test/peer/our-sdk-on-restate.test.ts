import * as sdk from "perdure";
import { describe } from "vitest";
import { conformance } from "../conformance/suite.ts";
import { startPeer, withVersion7 } from "./pairing.ts";

describe("protocol version 6", () => conformance({ runtime: "restate", sdk, start: () => startPeer() }));
describe("protocol version 7", () => conformance({ runtime: "restate", sdk, start: () => startPeer(withVersion7) }));
