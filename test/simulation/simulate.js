/**
 * Runs a plan, and checks that every acknowledged or hand-written text is still somewhere, unless a change that saw it
 * replaced it. It takes the Promise API as an argument, so that it runs on src/ and on any build.
 */
import { stepsOf } from "./steps.js"
import { worldOf } from "./world.js"

/** The milliseconds after which a plan counts as hung, and the same while it is shrunk. One takes a few dozen. */
const timeLimits = { first: 15_000, again: 1_500 }

const play = async (rex, plan, world, done) => {
  const owed = new Set()
  const steps = stepsOf(rex, world, owed)
  const check = async (when) => {
    const present = await world.tokens()
    const lost = [...owed].filter((token) => !present.has(token))
    return lost.length > 0 ? { kind: "lost", message: `${lost.join(", ")} is nowhere ${when}` } : undefined
  }
  try {
    for (const [index, step] of plan.steps.entries()) {
      world.failures.clear()
      if (await steps[step.type](step)) done.push(step.type)
      if (world.stalledAt) return { kind: "stalled", message: `step ${index + 1} keeps retrying ${world.stalledAt}` }
    }
    const fault = await check("after the last step")
    if (fault || !world.offline) return fault
    // A text that only the local copy has may yet be dropped, and a delete in the queue may yet be sent.
    world.outages.clear()
    await steps.push()
    await steps.push()
    return await check("once all is up and the queue is sent")
  } finally {
    await world.close()
  }
}

/** Gives `{ fault, done }`: what went wrong, if anything, and the type of each step that took effect. */
export const simulate = async (rex, plan, timeLimit = timeLimits.first) => {
  const world = worldOf(rex, plan)
  const done = []
  let timer
  const hung = new Promise((resolve) => {
    timer = setTimeout(resolve, timeLimit, { kind: "hung", message: `no end after ${timeLimit} ms` })
  })
  const played = play(rex, plan, world, done).catch((error) => ({ kind: "threw", message: error?.stack ?? `${error}` }))
  const fault = await Promise.race([played, hung])
  clearTimeout(timer)
  world.erase()
  return { fault, done }
}

const withoutItem = (items) => items.map((_, index) => items.toSpliced(index, 1))

const withoutOption = (value, names) =>
  names
    .filter((name) => name in value)
    .map((name) => Object.fromEntries(Object.entries(value).filter(([key]) => key !== name)))

const simplerNodes = (node) => [
  ...(node.over ?? []).filter(({ local, readOnly }) => !local && !readOnly),
  ...withoutOption(node, ["flaky", "readOnly", "writeAll", "deleteAll", "writeStrategy", "readStrategy"]),
  ...(node.over ?? []).flatMap((inner, index) =>
    simplerNodes(inner).map((simpler) => ({ ...node, over: node.over.with(index, simpler) }))
  )
]

const simplerSteps = (step) => [
  ...withoutOption(step, ["overwrite", "delete", "source"]),
  ...withoutItem(step.operations ?? []).map((operations) => ({ ...step, operations }))
]

const simplerPlans = (plan) => [
  ...withoutItem(plan.steps)
    .reverse()
    .map((steps) => ({ ...plan, steps })),
  ...Object.entries(plan.stores).flatMap(([name, node]) =>
    simplerNodes(node).map((simpler) => ({ ...plan, stores: { ...plan.stores, [name]: simpler } }))
  ),
  ...withoutItem(plan.middleware).map((middleware) => ({ ...plan, middleware })),
  ...(plan.registry ? [{ ...plan, registry: false }] : []),
  ...plan.steps.flatMap((step, index) =>
    simplerSteps(step).map((simpler) => ({ ...plan, steps: plan.steps.with(index, simpler) }))
  )
]

/** A plan with the same kind of fault, from which no one step, wrapper or option can be taken. */
export const shrink = async (rex, plan, fault) => {
  let smallest = { plan, fault }
  for (let hasShrunk = true; hasShrunk; ) {
    hasShrunk = false
    for (let index = 0; index < simplerPlans(smallest.plan).length; ) {
      const candidate = simplerPlans(smallest.plan)[index]
      const outcome = await simulate(rex, candidate, timeLimits.again)
      if (outcome.fault?.kind === fault.kind) {
        smallest = { plan: candidate, fault: outcome.fault }
        hasShrunk = true
      } else index++
    }
  }
  return smallest
}
