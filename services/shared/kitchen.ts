import { z } from "zod";

/** Who gets a restaurant's next tickets: its point of sale over HTTP, or a person at the kitchen view. */
export const kitchenModeSchema = z.enum(["simulator", "person"]);
export type KitchenMode = z.infer<typeof kitchenModeSchema>;

/** Null lifts the limit. */
export const stockChangeSchema = z.object({ productId: z.string(), left: z.int().nonnegative().nullable() });
export type StockChange = z.infer<typeof stockChangeSchema>;

/** `getStock` lists only the products that are limited. */
export interface StockLevel {
  productId: string;
  left: number;
}
