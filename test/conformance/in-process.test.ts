import * as sdk from "perdure";
import { startPerdure } from "./pairing.ts";
import { conformance } from "./suite.ts";

conformance({ runtime: "perdure", sdk, start: startPerdure, inProcess: true });
