import * as sdk from "perdure";
import { conformance } from "../conformance/suite.ts";
import { startPeer } from "./pairing.ts";

conformance({ runtime: "restate", sdk, start: startPeer });
