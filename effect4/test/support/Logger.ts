import * as Logger from "effect/Logger"
import * as References from "effect/References"

export { defaultLogger, formatLogFmt as logfmtLogger, map } from "effect/Logger"

export const make = (log: (line: object) => void) =>
  Logger.make((line) =>
    log({ ...line, annotations: Object.entries(line.fiber.getRef(References.CurrentLogAnnotations)) })
  )

export const replace = (_: unknown, logger: Logger.Logger<unknown, unknown>) => Logger.layer([logger])
