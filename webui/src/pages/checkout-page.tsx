import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Catalog, Checkout } from "../../server/api-types.ts";
import { placeOrder, Refusal } from "../api.ts";
import { type Cart, lastOrderId, markOrdered, startCart, useCart } from "../cart/cart.ts";
import { CartSummary } from "../cart/cart-summary.tsx";
import { formatPrice } from "../format.ts";
import { Heading } from "../heading.tsx";
import { links } from "../routes.ts";
import { MessagePage } from "./message-page.tsx";

const RETRIES_MAX = 20;

export function CheckoutPage({ catalog }: { catalog: Catalog }): ReactNode {
  const cart = useCart(catalog);
  if (!cart) return <MessagePage title="Your cart is empty">Choose a restaurant and add a dish or two.</MessagePage>;
  return <CheckoutForm catalog={catalog} cart={cart} />;
}

function CheckoutForm({ catalog, cart }: { catalog: Catalog; cart: Cart }): ReactNode {
  const [deliveryDelay, setDeliveryDelay] = useState(0);
  const [paymentMethod, setPaymentMethod] = useState(catalog.cards.approved);
  const placing = useMutation({
    mutationFn: ({ id, checkout }: { id: string; checkout: Checkout }) => placeOrder(id, checkout),
    retry: (failureCount, error) => !(error instanceof Refusal) && failureCount < RETRIES_MAX,
    retryDelay: 1000,
    onSuccess(_reply, { id }) {
      location.replace(links.order(id));
      markOrdered(id);
    },
    onError(error, { id, checkout }) {
      if (!isConflict(error)) return;
      lastOrderId.update(() => id);
      startCart(checkout.restaurantId, checkout.products);
    },
  });

  function submit(): void {
    if (placing.isPending) return;
    const products = cart.lines.map(({ product, quantity }) => ({ productId: product.id, quantity }));
    const checkout = { restaurantId: cart.restaurant.id, products, deliveryDelay, paymentMethod };
    placing.mutate({ id: cart.orderId, checkout });
  }

  return (
    <form
      className="columns"
      onSubmit={(event) => {
        event.preventDefault();
        submit();
      }}
    >
      <section>
        <a href={links.restaurant(cart.restaurant.id)}>← Back to {cart.restaurant.name}</a>
        <Heading>Checkout</Heading>
        <Choice
          legend="When should we start cooking?"
          value={deliveryDelay}
          onChange={setDeliveryDelay}
          disabled={placing.isPending}
          options={[
            { value: 0, label: "Now", hint: "As soon as you have paid" },
            { value: 60_000, label: "In a minute", hint: "Time to lay the table" },
            { value: 1_800_000, label: "In half an hour", hint: "Pay now, eat later" },
          ]}
        />
        <Choice
          legend="Payment"
          value={paymentMethod}
          onChange={setPaymentMethod}
          disabled={placing.isPending}
          options={[
            { value: catalog.cards.approved, label: "Test card", hint: "No real money moves" },
            { value: catalog.cards.declined, label: "Declined test card", hint: "See a payment fail" },
          ]}
        />
      </section>
      <aside className="card panel">
        <h2>Your cart</h2>
        <fieldset disabled={placing.isPending} aria-label="Dishes">
          <CartSummary cart={cart} quantityMax={catalog.quantityMax} />
        </fieldset>
        {placing.isPending && placing.failureCount > 0 && (
          <p className="notice" role="status">
            The shop is not answering, so we are trying again. You will be charged only once.
          </p>
        )}
        {placing.isError && (
          <p className="notice error" role="alert">
            {explain(placing.error)}
          </p>
        )}
        <button
          type="submit"
          className="button"
          aria-disabled={placing.isPending}
          onClick={(event) => {
            // The link to this page may have been at the same spot, and a double click on that must not pay.
            if (event.detail > 1) event.preventDefault();
          }}
        >
          {placing.isPending ? "Placing your order…" : `Place order · ${formatPrice(cart.totalCents)}`}
        </button>
      </aside>
    </form>
  );
}

/** An attempt whose reply was lost did arrive, and the cart has been changed since. */
const isConflict = (error: Error): boolean => error instanceof Refusal && error.status === 409;

function explain(error: Error): string {
  if (isConflict(error)) {
    return "Your order had gone through before you changed the cart: see “My order”. Placing this one makes a second.";
  }
  if (error instanceof Refusal) return `We cannot take this order. ${error.message}`;
  return "We could not confirm your order. It is safe to try again: you will be charged only once.";
}

interface ChoiceProps<Value> {
  legend: string;
  options: { value: Value; label: string; hint: string }[];
  value: Value;
  disabled: boolean;
  onChange(value: Value): void;
}

function Choice<Value>({ legend, options, value, disabled, onChange }: ChoiceProps<Value>): ReactNode {
  return (
    <fieldset className="choice" disabled={disabled}>
      <legend>{legend}</legend>
      {options.map((option) => (
        <label className="card" key={option.label}>
          <input type="radio" name={legend} checked={option.value === value} onChange={() => onChange(option.value)} />
          <span>
            {option.label} <small>{option.hint}</small>
          </span>
        </label>
      ))}
    </fieldset>
  );
}
