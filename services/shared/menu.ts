import { z } from "zod";
import { locationSchema } from "./geo.ts";
import menuFile from "./menu.json" with { type: "json" };

const hasUniqueIds = (items: { id: string }[]): boolean => new Set(items.map(({ id }) => id)).size === items.length;

const productSchema = z.object({
  id: z.string().min(1),
  name: z.string().min(1),
  description: z.string(),
  priceCents: z.int().nonnegative(),
});

const restaurantSchema = z.object({
  id: z.string().min(1),
  name: z.string().min(1),
  cuisine: z.string(),
  description: z.string(),
  location: locationSchema,
  products: z.array(productSchema).refine(hasUniqueIds, "two products have the same id"),
});

export type Product = z.infer<typeof productSchema>;
export type Restaurant = z.infer<typeof restaurantSchema>;

const menu = z.array(restaurantSchema).refine(hasUniqueIds, "two restaurants have the same id").safeParse(menuFile);
if (!menu.success) throw new Error(`menu.json is not valid:\n${z.prettifyError(menu.error)}`);

export const restaurants: readonly Restaurant[] = menu.data;
