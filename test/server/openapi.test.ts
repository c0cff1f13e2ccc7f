import { readFileSync } from "node:fs"
import { Validator } from "@cfworker/json-schema"
import { expect, it } from "vitest"
import * as Protocol from "../../src/adapters/http/Protocol.js"
import * as EventRoute from "../../src/server/EventRoute.js"
import { routes } from "../../src/server/Router.js"
import { memory, post, serve } from "../support/http.js"

const { components, paths } = JSON.parse(readFileSync(new URL("../../docs/openapi.json", import.meta.url), "utf8"))

it("describes exactly the server's routes, with their methods and inputs", () => {
  const served = { ...routes, events: { rules: EventRoute.rules } }
  expect(Object.keys(paths).sort()).toEqual([...Object.keys(served).map((name) => `/.rex/${name}`), "/{path}"].sort())
  for (const [name, { rules }] of Object.entries(served)) {
    const kind = Protocol.kinds[name as Protocol.Name] ?? "get"
    const { get, post } = paths[`/.rex/${name}`]
    expect([get !== undefined, post?.parameters !== undefined], name).toEqual([kind === "get", kind === "change"])
    const body = post?.requestBody.content["application/json"].schema
    const described = body
      ? Object.keys(body.properties).map((field) => [field, body.required?.includes(field) ?? false])
      : get.parameters.filter((each) => each.in === "query").map((each) => [each.name, each.required])
    const taken = Object.entries(rules).map(([field, rule]) => [field, rule.required ?? false])
    expect(Object.fromEntries(described), name).toEqual(Object.fromEntries(taken))
  }
})

it("describes what the server replies", async () => {
  const { url } = await serve(
    memory({ "a.md": { data: "a", metadata: { date: new Date(0) } }, "b.png": new Uint8Array(1) })
  )
  const steps = [
    { type: "read", uri: "b.png" },
    { type: "delete", uri: "b.png" },
    { type: "read", uri: "b.png" }
  ]
  const calls = {
    ...{
      server: {},
      list: {},
      revisions: {},
      scan: {},
      query: {},
      batch: { uris: ["a.md", "absent"], format: "file" }
    },
    ...{ read: { uri: "a.md", format: "source" }, stat: { uri: "a.md" }, exists: { uri: "a.md" } },
    ...{ write: { uri: "c", content: { data: "c" } }, move: { from: "c", to: "d" }, delete: { uri: "d" } },
    ...{ transaction: { steps }, directory: { uri: "e" }, history: { uri: "a.md" } }
  }
  for (const [name, input] of Object.entries(calls)) {
    const { get, post: described = get } = paths[`/.rex/${name}`]
    const response = await (get
      ? fetch(`${url}/.rex/${name}?${new URLSearchParams(input as never)}`)
      : post(url, name, input))
    expect(response.status, name).toBe(name === "history" ? 501 : 200)
    const { schema } = (described.responses[response.status] ?? components.responses.Error).content[Protocol.mediaType]
    expect(new Validator({ ...schema, components }, "2020-12").validate(await response.json()).errors, name).toEqual([])
  }
  const { headers } = await fetch(`${url}/a.md`, { method: "PATCH" })
  expect(["parameters", ...(headers.get("allow") ?? "").toLowerCase().split(", ")]).toEqual(
    Object.keys(paths["/{path}"])
  )
})
