import * as Stream from "effect/Stream"

export const fromEventListenerWindow = <Type extends keyof WindowEventMap>(
  type: Type
): Stream.Stream<WindowEventMap[Type]> =>
  Stream.suspend(() => Stream.fromEventListener<WindowEventMap[Type]>(window, type))
