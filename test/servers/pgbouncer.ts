import { type Program, startProgram } from "./program.js"

/** pgbouncer before the database at this URL. `settings` are more lines for its configuration. */
export const startPgbouncer = async (
  database: string,
  { files = {}, mode = "transaction", poolSize = 8, settings = "" } = {}
): Promise<Program & { url: string }> => {
  const { hostname, password, pathname, port: serverPort, username } = new URL(database)
  const program = await startProgram("pgbouncer", ({ port }) => ({
    args: ["pgbouncer.ini"],
    unprivileged: true,
    files: {
      ...files,
      "users.txt": `"${username}" "${password}"\n`,
      "pgbouncer.ini": `[databases]
${pathname.slice(1)} = host=${hostname} port=${serverPort}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = plain
auth_file = users.txt
pool_mode = ${mode}
default_pool_size = ${poolSize}
max_client_conn = 500
${settings}
`
    }
  }))
  return { ...program, url: Object.assign(new URL(database), { port: program.port }).href }
}
