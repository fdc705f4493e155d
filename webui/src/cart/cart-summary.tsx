import type { ReactNode } from "react";
import { formatPrice } from "../format.ts";
import { type Cart, setQuantity } from "./cart.ts";
import { Stepper } from "./stepper.tsx";
import { describeStock, useStock } from "./stock.ts";

export function CartSummary({ cart, quantityMax }: { cart: Cart; quantityMax: number }): ReactNode {
  const leftOf = useStock(cart.restaurant.id);
  return (
    <>
      <p className="muted">From {cart.restaurant.name}</p>
      {cart.hasLostDishes && <p className="notice">A dish has left the menu, so we took it out of your cart.</p>}
      <ul className="lines">
        {cart.lines.map(({ product, quantity }) => (
          <li key={product.id}>
            <span>
              {product.name}
              <small>{formatPrice(product.priceCents * quantity)}</small>
              {quantity > leftOf(product.id) && <small className="short">{describeStock(leftOf(product.id))}</small>}
            </span>
            <Stepper
              name={product.name}
              quantity={quantity}
              quantityMax={Math.min(quantityMax, leftOf(product.id))}
              onChange={(next) => setQuantity(cart.restaurant, product.id, next)}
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
