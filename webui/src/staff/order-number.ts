/** Short enough to call out across a kitchen. */
export const orderNumber = (id: string): string => `#${id.slice(0, 8)}`;
