import type { ReactNode } from "react";
import type { Restaurant } from "../../../services/shared/menu-schema.ts";
import type { Catalog } from "../../server/api-types.ts";
import { Dish, Spread } from "../art/dish.tsx";
import { useCart } from "../cart/cart.ts";
import { CartSummary } from "../cart/cart-summary.tsx";
import { formatPrice } from "../format.ts";
import { Heading } from "../heading.tsx";
import { links } from "../routes.ts";
import { ProductList } from "./product-list.tsx";
import { ResultCount, SearchBar, useSearch } from "./search.tsx";

export function MenuPage({ catalog, restaurant }: { catalog: Catalog; restaurant: Restaurant }): ReactNode {
  const cart = useCart(catalog);
  const search = useSearch();
  const products = search.find(restaurant);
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
        <SearchBar search={search} label="Search this menu" />
        {search.isActive && <ResultCount search={search} count={products.length} />}
        <h2>Menu</h2>
        <ProductList catalog={catalog} restaurant={restaurant} products={products} />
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
