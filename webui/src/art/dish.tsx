import type { ReactNode } from "react";
import type { Product, Restaurant } from "../../../services/shared/menu-schema.ts";
import { drawingOf } from "./drawing-of.tsx";

export function Dish({ product }: { product?: Product | undefined }): ReactNode {
  return (
    <svg className="dish" viewBox="-50 -50 100 100" aria-hidden="true">
      {drawingOf(product)}
    </svg>
  );
}

const tablecloths = new Map([
  ["Pizza", "#fbd9c4"],
  ["Japanese", "#d5e3ee"],
  ["Mexican", "#fbe7a8"],
  ["Indian", "#ecd6e6"],
]);
const places = ["translate(100 64) scale(1.05)", "translate(16 26) scale(0.75)", "translate(184 100) scale(0.75)"];

/** A table laid with some of a restaurant's dishes. */
export function Spread({ restaurant: { cuisine, products } }: { restaurant: Restaurant }): ReactNode {
  return (
    <svg className="spread" viewBox="0 0 200 128" preserveAspectRatio="xMidYMid slice" aria-hidden="true">
      <rect width="200" height="128" fill={tablecloths.get(cuisine) ?? "#dfe9d5"} />
      {products
        .filter((_, index) => index % 2 === 0)
        .slice(0, places.length)
        .map((product, index) => (
          <g key={product.id} transform={places[index]}>
            {drawingOf(product)}
          </g>
        ))}
    </svg>
  );
}
