import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

export default defineConfig({
  plugins: [react()],
  logLevel: "warn",
  build: {
    outDir: "../dist/webui/public",
    emptyOutDir: true,
    // The shop's content security policy allows no data: addresses.
    assetsInlineLimit: 0,
  },
});
