import * as Tracer from "effect/Tracer"

export const make = ({ span }) => Tracer.make({ span })
