import type { ReactNode } from "react";
import type { Catalog } from "../../server/api-types.ts";
import { Spread } from "../art/dish.tsx";
import { Street } from "../art/street.tsx";
import { formatPrice } from "../format.ts";
import { Heading } from "../heading.tsx";
import { links } from "../routes.ts";
import { MessagePage } from "./message-page.tsx";

export function HomePage({ catalog }: { catalog: Catalog }): ReactNode {
  const open = catalog.restaurants.filter(({ products }) => products.length > 0);
  if (open.length === 0) {
    return (
      <MessagePage title="All kitchens are closed" waiting>
        Please come back later.
      </MessagePage>
    );
  }
  return (
    <>
      <section className="hero">
        <div>
          <Heading>Good food, all the way to your door</Heading>
          <p>Pick a kitchen in the neighbourhood, and follow your order from the stove to your street.</p>
        </div>
        <Street progress={0.5} />
      </section>
      <h2>Restaurants near you</h2>
      <ul className="restaurants">
        {open.map((restaurant) => (
          <li key={restaurant.id}>
            <a className="card" href={links.restaurant(restaurant.id)}>
              <Spread restaurant={restaurant} />
              <h3>{restaurant.name}</h3>
              <p className="muted">{restaurant.description}</p>
              <p className="facts">
                <span className="tag">{restaurant.cuisine}</span>
                from {formatPrice(Math.min(...restaurant.products.map(({ priceCents }) => priceCents)))}
              </p>
            </a>
          </li>
        ))}
      </ul>
    </>
  );
}
