import type { ReactNode } from "react";
import { formatPrice } from "../format.ts";
import { type Cart, setQuantity } from "./cart.ts";
import { Stepper } from "./stepper.tsx";

export function CartSummary({ cart, quantityMax }: { cart: Cart; quantityMax: number }): ReactNode {
  return (
    <>
      <p className="muted">From {cart.restaurant.name}</p>
      <ul className="lines">
        {cart.lines.map(({ product, quantity }) => (
          <li key={product.id}>
            <span>
              {product.name}
              <small>{formatPrice(product.priceCents * quantity)}</small>
            </span>
            <Stepper
              name={product.name}
              quantity={quantity}
              quantityMax={quantityMax}
              onChange={(next) => setQuantity(cart.restaurant.id, product.id, next)}
            />
          </li>
        ))}
      </ul>
      <p className="total">
        Total <span>{formatPrice(cart.totalCents)}</span>
      </p>
    </>
  );
}
