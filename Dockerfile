FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The image has its own Node.js, and the native modules come prebuilt, so no install script is needed.
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN node scripts/build.js && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/runtime/bin runtime/bin
COPY --from=build /app/dist dist
RUN chmod +x runtime/bin/perdure.js \
  && ln -s /app/runtime/bin/perdure.js /usr/local/bin/perdure \
  && install -d -o node -g node /data
USER node
ENV PERDURE_HOST=0.0.0.0 PERDURE_ADMIN_HOST=127.0.0.1 PERDURE_DATA_DIR=/data
EXPOSE 8080 9070
CMD ["perdure", "serve"]
