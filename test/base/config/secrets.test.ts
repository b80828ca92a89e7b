import { expect, test } from "vitest";
import { guessSecrets, isSecretName } from "../../../runtime/base/config/secrets.ts";

// prettier-ignore
const SECRET = [
  "API_KEY", "x-api-key", "apiKey", "APIKEY", "PGPASSWORD", "DB_PWD", "GITHUB_PAT", "Authorization", "NPM_AUTHTOKEN",
  "SLACK_WEBHOOK_URL", "AWS_SECRET_ACCESS_KEY", "SENTRY_DSN", "TOKEN2",
];
// prettier-ignore
const PLAIN = [
  "GIT_AUTHOR_NAME", "AUTHOR", "x-scope-orgid", "KEYBOARD", "MONKEY", "MAX_TOKENS", "TOKENIZER", "PWD", "SSH_AUTH_SOCK",
  "AUTH_URL", "KEY_FILE", "PUBLIC_KEY", "AUTH_MODE", "COMPASS", "PATH",
];

test("names are judged by their whole words", () => {
  expect([...SECRET, ...PLAIN].filter(isSecretName)).toEqual(SECRET);
});

test.each([
  ["DATABASE_URL", "postgres://app:hunter%402222@db/app", ["hunter%402222", "hunter@2222"]],
  ["REDIS_URL", "redis://:p@ss-word@cache:6379", ["p@ss-word"]],
  ["CONNECTION", "Server=db;User Id=app;Password=hunter2222;", ["hunter2222"]],
  ["SEARCH", "https://example.com/?q=1&api_key=abcdefgh", ["abcdefgh"]],
  ["Authorization", "Bearer abcdefgh", ["Bearer abcdefgh", "abcdefgh"]],
  ["GOOGLE_APPLICATION_CREDENTIALS", "/etc/google/key.json", []],
  ["SITE", "https://example.com:8443/a@b", []],
])("%s = %s", (name, value, secrets) => {
  expect(guessSecrets(name, value)).toEqual(secrets);
});
