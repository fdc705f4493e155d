const euros = new Intl.NumberFormat("en", { style: "currency", currency: "EUR" });
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const formatDate = (atMs: number): string => calendar.format(atMs);

export const formatPrice = (cents: number): string => euros.format(cents / 100);

export const formatTime = (atMs: number): string => clock.format(atMs).replaceAll(" ", "\u00a0");

export function formatWait(waitMs: number): string {
  const seconds = Math.ceil(waitMs / 1000);
  if (seconds <= 0) return "any moment now";
  return seconds < 90 ? `in ${seconds} s` : `in ${Math.round(seconds / 60)} min`;
}
