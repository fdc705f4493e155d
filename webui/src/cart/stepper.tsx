import type { ReactNode } from "react";

interface StepperProps {
  name: string;
  quantity: number;
  quantityMax: number;
  onChange(quantity: number): void;
}

export function Stepper({ name, quantity, quantityMax, onChange }: StepperProps): ReactNode {
  return (
    <div className="stepper">
      {quantity > 0 && (
        <button
          type="button"
          aria-label={`Remove one ${name}`}
          onClick={({ currentTarget }) => {
            // This button goes with the last item, and would take the keyboard's place with it.
            if (quantity === 1) currentTarget.parentElement?.querySelector<HTMLElement>(".more")?.focus();
            onChange(quantity - 1);
          }}
        >
          −
        </button>
      )}
      {quantity > 0 && <output aria-label={`Quantity of ${name}`}>{quantity}</output>}
      <button
        type="button"
        className="more"
        aria-label={`Add ${name}`}
        aria-disabled={quantity >= quantityMax}
        onClick={() => quantity < quantityMax && onChange(quantity + 1)}
      >
        +
      </button>
    </div>
  );
}
