// The installed types are those of Node.js 20, which the package must run on. Kafka's launcher runs on the pinned 24.
declare module "http" {
  function setGlobalProxyFromEnv(): () => void;
}

interface Response {
  bytes(): Promise<Uint8Array>;
}
