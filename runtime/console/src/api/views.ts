export type * from "../../../src/admin/views.ts";
