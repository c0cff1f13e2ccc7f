import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { expect, onTestFinished } from "vitest"
import * as Adapter from "../../../src/promise/Adapter.js"
import type { Store } from "../../../src/promise/Store.js"
import type { Postgres } from "../../support/postgres.js"

/** The events of the adapter that `withAdapter` runs a function on, from now on. */
export const collect = async (withAdapter): Promise<Array<string>> => {
  const heard: Array<string> = []
  const scope = Effect.runSync(Scope.make())
  onTestFinished(() => Effect.runPromise(Scope.close(scope, Exit.void)))
  const note = ({ from, type, uri }) => void heard.push([type, from, uri].filter(Boolean).join(" "))
  await withAdapter((adapter) => Scope.extend(adapter.subscribe(note), scope), scope)
  return heard
}

/** The events of a store's adapter, from now on. */
export const signals = ({ adapter }: Store): Promise<Array<string>> =>
  collect((subscribe) => Adapter.resource(adapter).run((store) => subscribe(store.adapter)))

/**
 * Has the stores race on a few entries, and compares what each one's watcher got with what a trigger saw. One writer's
 * transactions are too large for one message.
 */
export const expectOneHistory = async (
  server: Postgres,
  table: string,
  stores: ReadonlyArray<Store>,
  watch = () => stores.map(signals)
) => {
  await stores[0].list()
  await server.query(`CREATE TABLE ${table}_audit (n serial, event text);
    CREATE FUNCTION ${table}_audit() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
      INSERT INTO ${table}_audit (event) VALUES (
        CASE TG_OP WHEN 'INSERT' THEN 'create' ELSE lower(TG_OP) END || ' ' || coalesce(NEW.uri, OLD.uri));
      PERFORM pg_sleep(random() / 500);
      RETURN NULL;
    END$$;
    CREATE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW EXECUTE FUNCTION ${table}_audit()`)
  const heard = await Promise.all(watch())
  await stores[0].write("count", { data: "0" })

  const rounds = 6
  const work = async (store: Store, writer: number) => {
    for (let round = 0; round < rounds; round++) {
      const [shared, mark] = [`shared/${(writer + round) % 3}`, `${writer}.${round}`]
      const data = writer === 0 && round % 3 === 0 ? mark.padEnd(4_200_000) : mark
      await store.write(shared, { data, metadata: { mark, [`only${writer}`]: true } })
      await store.write(`own/${writer}`, { data: mark })
      if (round % 2) await store.delete(shared)
      else await store.update("count", (entry) => ({ data: String(Number(entry.data) + 1) }))
    }
  }
  const writers = [...stores, ...stores, ...stores]
  await Promise.all(writers.map(work))
  expect((await stores[0].read("count")).data).toBe(String((writers.length * rounds) / 2))

  const audit = (await server.query(`SELECT event FROM ${table}_audit ORDER BY n`)).map(({ event }) => event as string)
  await expect.poll(() => heard.map(({ length }) => length)).toEqual(heard.map(() => audit.length))
  for (const events of heard) expect(events).toEqual(heard[0])
  // The trigger's order is that of the commits only among the changes to one entry.
  const byEntry = (events: Array<string>) => events.toSorted((a, b) => a.split(" ")[1].localeCompare(b.split(" ")[1]))
  expect(byEntry(heard[0])).toEqual(byEntry(audit))

  for (const writer of writers.keys()) {
    const rows = await server.query(`SELECT uri FROM ${table} WHERE metadata -> 'value' ->> $1 = 'true' ORDER BY uri`, [
      `only${writer}`
    ])
    expect(await stores[0].list("**", { metadataFilter: { [`only${writer}`]: true } })).toEqual(
      rows.map(({ uri }) => uri)
    )
  }
}
