/** Portions of one dish: those of an order, or all that were delivered so far. */
export interface Sale {
  restaurantId: string;
  productId: string;
  quantity: number;
}
