import * as sdk from "@restatedev/restate-sdk";
import { conformance } from "../conformance/suite.ts";
import { startPeer, withVersion7 } from "./pairing.ts";

conformance({ runtime: "restate", sdk, start: () => startPeer(withVersion7) });
