import { useQuery } from "@tanstack/react-query";
import { lazy, type ReactNode, Suspense } from "react";
import type { Catalog } from "../server/api-types.ts";
import { fetchCatalog } from "./api.ts";
import logo from "./art/logo.svg";
import { useCart } from "./cart/cart.ts";
import { CheckoutPage } from "./pages/checkout-page.tsx";
import { HomePage } from "./pages/home-page.tsx";
import { MenuPage } from "./pages/menu-page.tsx";
import { MessagePage } from "./pages/message-page.tsx";
import { OrderPage } from "./pages/order-page.tsx";
import { OrdersPage } from "./pages/orders-page.tsx";
import { links, useCurrentLink } from "./routes.ts";

const StaffPage = lazy(() => import("./staff/staff-page.tsx"));

export function App(): ReactNode {
  const link = useCurrentLink();
  const { data: catalog, errorUpdateCount } = useQuery({
    queryKey: ["catalog"],
    queryFn: fetchCatalog,
    refetchInterval: ({ state }) => (state.data ? 60_000 : 2000),
  });
  return (
    <>
      <header className="top">
        <a className="brand" href={links.home}>
          <img src={logo} alt="" width="32" height="32" />
          Perdure Eats
        </a>
        <nav>
          <a href={links.orders}>Orders</a>
          {catalog && <CartLink catalog={catalog} />}
        </nav>
      </header>
      <main key={link}>
        {catalog && <Page link={link} catalog={catalog} />}
        {!catalog && errorUpdateCount === 0 && <p className="message muted">Loading the menu…</p>}
        {!catalog && errorUpdateCount > 0 && (
          <MessagePage title="We cannot load the menu" waiting>
            The shop is not answering. This page will keep trying.
          </MessagePage>
        )}
      </main>
      <footer>
        A demo of Perdure. Kitchens, drivers and payments are simulated. <a href={links.staff}>For staff</a>
      </footer>
    </>
  );
}

function CartLink({ catalog }: { catalog: Catalog }): ReactNode {
  return (
    <a className="cart-link" href={links.checkout}>
      Cart <span>{useCart(catalog)?.itemCount ?? 0}</span>
    </a>
  );
}

function Page({ link, catalog }: { link: string; catalog: Catalog }): ReactNode {
  if (link === links.home) return <HomePage catalog={catalog} />;
  if (link === links.checkout) return <CheckoutPage catalog={catalog} />;
  if (link === links.orders) return <OrdersPage catalog={catalog} />;
  if (link.startsWith(links.order(""))) return <OrderPage catalog={catalog} id={link.slice(links.order("").length)} />;
  if (link.startsWith(links.staff))
    return (
      <Suspense>
        <StaffPage link={link} catalog={catalog} />
      </Suspense>
    );
  const restaurant = catalog.restaurants.find(({ id }) => link === links.restaurant(id));
  if (restaurant) return <MenuPage catalog={catalog} restaurant={restaurant} />;
  return <MessagePage title="Page not found">There is nothing to eat at this address.</MessagePage>;
}
