import * as sdk from "@restatedev/restate-sdk";
import { startPerdure } from "./pairing.ts";
import { conformance } from "./suite.ts";

conformance({ runtime: "perdure", sdk, start: startPerdure });
