import type { ReactNode } from "react";
import type { Restaurant } from "../../../services/shared/menu.ts";
import type { Catalog } from "../../server/api-types.ts";
import { Dish, Spread } from "../art/dish.tsx";
import { setQuantity, useCart } from "../cart/cart.ts";
import { CartSummary } from "../cart/cart-summary.tsx";
import { Stepper } from "../cart/stepper.tsx";
import { formatPrice } from "../format.ts";
import { Heading } from "../heading.tsx";
import { links } from "../routes.ts";

export function MenuPage({ catalog, restaurant }: { catalog: Catalog; restaurant: Restaurant }): ReactNode {
  const cart = useCart(catalog);
  const lines = cart?.restaurant === restaurant ? cart.lines : [];

  function choose(productId: string, quantity: number): void {
    const replacesCart = cart && cart.restaurant !== restaurant;
    if (replacesCart && !confirm(`Empty your cart from ${cart.restaurant.name} and start a new one?`)) return;
    setQuantity(restaurant.id, productId, quantity);
  }

  return (
    <div className="columns">
      <section>
        <div className="banner card">
          <div>
            <a href={links.home}>← All restaurants</a>
            <Heading>{restaurant.name}</Heading>
            <p className="muted">{restaurant.description}</p>
          </div>
          <Spread restaurant={restaurant} />
        </div>
        <h2>Menu</h2>
        <ul className="products">
          {restaurant.products.map((product) => (
            <li className="card" key={product.id}>
              <Dish productId={product.id} />
              <h3>{product.name}</h3>
              <p className="muted">{product.description}</p>
              <div className="buy">
                <strong>{formatPrice(product.priceCents)}</strong>
                <Stepper
                  name={product.name}
                  quantity={lines.find((line) => line.product === product)?.quantity ?? 0}
                  quantityMax={catalog.quantityMax}
                  onChange={(quantity) => choose(product.id, quantity)}
                />
              </div>
            </li>
          ))}
        </ul>
      </section>
      <aside className={cart ? "card panel menu-cart filled" : "card panel menu-cart"}>
        <h2>Your cart</h2>
        {cart ? (
          <>
            <CartSummary cart={cart} quantityMax={catalog.quantityMax} />
            <a className="button" href={links.checkout}>
              Go to checkout <span className="on-phone">· {formatPrice(cart.totalCents)}</span>
            </a>
          </>
        ) : (
          <div className="message">
            <Dish />
            <p className="muted">Nothing yet. Add a dish to start.</p>
          </div>
        )}
      </aside>
    </div>
  );
}
