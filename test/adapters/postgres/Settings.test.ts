import pg from "pg"
import { expect, it } from "vitest"
import * as Settings from "../../../src/adapters/postgres/Settings.js"

const used = (connectionString: string, fields: pg.ClientConfig) => {
  const { database, host, password, port, ssl, user } = new pg.Client(Settings.merge({ connectionString, ...fields }))
  return { database, host, password, port, ssl, user }
}

it("fills the gaps of a URL with the fields, and lets the URL win", () => {
  const fields = { user: "u 1", password: "p&%+ #", host: "h", port: 7, database: "d é" }
  expect(used("postgres://", fields)).toMatchObject(fields)
  expect(used("postgres://me@[::1]/db?application_name=x", fields)).toMatchObject({
    ...fields,
    user: "me",
    host: "::1",
    database: "db"
  })
  expect(used("postgres://me@/db?host=/run", fields)).toMatchObject({
    ...fields,
    user: "me",
    host: "/run",
    database: "db"
  })
  const whole = { user: "me", password: "p@ss", host: "server", port: 1, database: "db" }
  expect(used("postgres://me:p@ss@server:1/db", fields)).toMatchObject(whole)
})

it.each([
  ["", { ca: "CA", key: "K" }],
  ["?sslmode=require", { ca: "CA", key: "K" }],
  ["?sslmode=verify-full", { ca: "CA", key: "K" }],
  ["?ssl=true", { ca: "CA", key: "K" }],
  ["?sslmode=no-verify", { ca: "CA", key: "K", rejectUnauthorized: false }],
  ["?sslmode=require&uselibpqcompat=true", { ca: "CA", key: "K", checkServerIdentity: expect.any(Function) }],
  ["?sslmode=verify-ca&uselibpqcompat=true", { ca: "CA", key: "K", checkServerIdentity: expect.any(Function) }],
  ["?sslmode=disable", false]
])("merges the option ssl with %j, also the second time", (parameters, expected) => {
  const ssl = { ca: "CA", key: "K" }
  for (const _ of [1, 2]) {
    const actual = used(`postgres://h/db${parameters}`, { ssl }).ssl
    expect(actual && { ...actual, key: actual.key }).toEqual(expected)
  }
})
