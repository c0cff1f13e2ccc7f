// Real users, ACLs and mounts. It needs root on Linux, and the package "acl". What it cannot do fails, by name.

import { execFileSync, spawnSync } from "node:child_process"
import * as Fs from "node:fs"
import { dirname, join } from "node:path"
import { setImmediate } from "node:timers/promises"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest"
import { ContentAdapter, PlatformFileSystemAdapter } from "../../src/index.js"
import { open, rejection, settled } from "../adapters/filesystem/support.js"
import { reachableFolder } from "../support/unprivileged.js"

const [alice, bob, carol, staff] = [5001, 5002, 5003, 6001]
const page = "---\nn: 0 # count\n---\nText\n"

let place: string
beforeAll(() => {
  if (process.getuid?.() !== 0) throw new Error("Could not act as other users, or mount disks: it takes root.")
  if (spawnSync("setfacl", ["--version"]).error)
    throw new Error("Could not start setfacl. To get it: apt-get install acl")
  // Other users may be shut out of the checkout, and of the place where Node is installed.
  place = reachableFolder("rex-disks-")
  Fs.cpSync(join(import.meta.dirname, "../../dist/bin"), join(place, "dist/bin"), { recursive: true })
  Fs.copyFileSync(join(import.meta.dirname, "../../package.json"), join(place, "package.json"))
  Fs.copyFileSync(process.execPath, join(place, "node"))
  execFileSync("chmod", ["-R", "a+rX", place])
})
afterAll(() => place && Fs.rmSync(place, { recursive: true }))
// The tests block, and Vitest needs the event loop between them.
afterEach(() => setImmediate())

interface User {
  readonly uid: number
  readonly groups?: ReadonlyArray<number>
  readonly umask?: string
}

const runAs = ({ groups = [], uid, umask = "022" }: User, cwd: string, command: Array<string>, input = "") => {
  const identity = [`--reuid=${uid}`, `--regid=${uid}`, groups.length > 0 ? `--groups=${groups}` : "--clear-groups"]
  const line = [...identity, "sh", "-c", `umask ${umask} && exec "$@"`, "sh", ...command]
  const env = { PATH: process.env.PATH, REX_NO_INDEX: "1" }
  const { error, status, stderr, stdout } = spawnSync("setpriv", line, { cwd, env, input, encoding: "utf8" })
  if (error) throw new Error(`Could not start setpriv: ${error.message}`)
  return { status, stderr, stdout }
}

/** A folder that has these files and belongs to `owner`, and ways to work in it. */
const site = (
  files: Record<string, string>,
  owner = `${alice}:${alice}`,
  folder = Fs.mkdtempSync(join(place, "s-"))
) => {
  const sh = (script: string) => execFileSync("sh", ["-ec", script], { cwd: folder, encoding: "utf8", stdio: "pipe" })
  for (const [path, text] of Object.entries(files)) {
    Fs.mkdirSync(dirname(join(folder, path)), { recursive: true })
    Fs.writeFileSync(join(folder, path), text)
  }
  sh(`chown -R ${owner} . && chmod -R u=rwX,go=rX .`)
  const attempt = (user: User, words: string, input?: string) =>
    runAs(user, folder, [join(place, "node"), join(place, "dist/bin/rex.js"), ...words.split(" ")], input)
  const lines = (script: string) => sh(script).split("\n").filter(Boolean)
  return {
    sh,
    attempt,
    rex: (user: User, words: string, input?: string) => {
      const { status, stderr, stdout } = attempt(user, words, input)
      expect([words, status, status === 0 ? "" : stderr]).toEqual([words, 0, ""])
      return stdout
    },
    /** The different owners and modes among what `find` gives for these arguments. */
    access: (what: string) => lines(`find ${what} -printf '%U:%G %m\\n' | sort -u`),
    acl: (path: string) => lines(`getfacl -cnE ${path}`).join(" "),
    /** The files with this text that the user can read. */
    leaks: (user: User, text: string) => runAs(user, folder, ["grep", "-rls", text, "."]).stdout
  }
}

const mount = (options: string, type = "tmpfs", device = "tmpfs", at = Fs.mkdtempSync(join(place, "m-"))): string => {
  const { status, stderr } = spawnSync("mount", ["-t", type, "-o", options, device, at], { encoding: "utf8" })
  if (status !== 0) throw new Error(`Could not mount ${type}: ${stderr}`)
  onTestFinished(() => void execFileSync("umount", [at]))
  return at
}

const ext4 = (): string => {
  const image = join(Fs.mkdtempSync(join(place, "i-")), "disk")
  const { status } = spawnSync("mkfs.ext4", ["-q", "-m", "0", "-O", "^has_journal", image, "2M"])
  if (status !== 0) throw new Error("Could not start mkfs.ext4. To get it: apt-get install e2fsprogs")
  return mount("loop", "ext4", image)
}

const root = { uid: 0, umask: "077" }
const owner = { uid: alice }
const stranger = { uid: carol }

describe("root in a user's folder", () => {
  it("leaves everything to that user", () => {
    const { access, rex, sh } = site({ "a.md": page, "p.png": "image" })
    for (const words of ["set a.md n=1", "set p.png n=1", "init", "mv a.md old/a.md"]) rex(root, words)
    rex(root, "put new/deep/b.md", page)
    expect(sh(`find . ! -user ${alice} -o ! -group ${alice}`)).toBe("")
    expect([access(".rex -type d"), access("old/a.md .rex/config.json .rex/meta -type f")]).toEqual([
      [`${alice}:${alice} 755`],
      [`${alice}:${alice} 644`]
    ])
    for (const words of ["undo", "undo", "set a.md n=2", "set p.png n=2", "history a.md"]) rex(owner, words)
    expect(sh("cat a.md")).toBe(page.replace("0", "2"))
  })

  it("does so on the program's own FileSystem too", async () => {
    const { sh } = site({ "a.md": page })
    const adapter = PlatformFileSystemAdapter.layer({ basePath: sh("pwd").trim() })
    const work = Effect.flatMap(ContentAdapter.ContentAdapter, ({ write }) =>
      Effect.forEach(["d/e/b.txt", ".rex/private/c.txt"], (uri) =>
        write(uri, { data: "", contentType: "text/plain", metadata: { n: 1 } }, {})
      )
    )
    await Effect.runPromise(Effect.provide(work, Layer.provide(adapter, [NodeFileSystem.layer, NodePath.layer])))
    expect([sh("ls .rex/meta/d/e"), sh(`find . ! -user ${alice} ! -name .gitignore`)]).toEqual(["b.txt.json\n", ""])
  })

  it("leaves a journal that the user can undo, if it is killed", () => {
    const { attempt, rex, sh } = site({ "a.md": page, "b.md": page })
    const killAt = join(import.meta.dirname, "../support/killAt.js")
    const program = join(place, "dist/bin/rex.js")
    sh(`umask 077; KILL_AT='["journal.json","b.md"]' node --import ${killAt} ${program} edit --set n=1 || true`)
    expect([sh("cat a.md"), sh("cat b.md")]).toEqual([page.replace("0", "1"), page])
    expect(attempt(stranger, "query -w n=0 --json").stdout).toContain("a.md")
    rex(owner, "set b.md n=2")
    expect([sh("cat a.md"), sh("ls .rex/local")]).toEqual([page, ""])
  })

  it("names the path that an older .rex denies", () => {
    const { attempt, sh } = site({ "a.md": page, "d/b.md": page })
    sh("mkdir -p .rex/local")
    const { stderr } = attempt(owner, "set a.md n=1 --no-history")
    expect(stderr).toContain('"a.md" is denied to this user, because ".rex/local" is')
    sh(`chown -R ${alice} .rex && chown 0 d`)
    expect(attempt(owner, "set d/b.md n=1").stderr).toContain('"d/b.md" is denied to this user, because "d" is')
    sh("chown 0 .rex/private/history/versions")
    expect(attempt(owner, "set a.md n=1").stderr).toMatch(/because ".rex\/private\/history\/versions" is.*--no-history/)
  })
})

describe("a setgid group", () => {
  it.each(["022", "077"])("shares files, history and the log, with the umask %s", (umask) => {
    const { access, leaks, rex, sh } = site({ "a.md": page, "p.png": "image" }, `0:${staff}`)
    sh("chmod 2770 . && chmod 660 * && chown 5001 *")
    const [one, two] = [alice, bob].map((uid) => ({ uid, umask, groups: [staff] }))
    rex(one, "put d/new.txt", "Text")
    for (const [n, user] of [one, two, one].entries()) {
      for (const uri of ["a.md", "p.png", "d/new.txt"]) rex(user, `set ${uri} n=${n + 1}`)
    }
    rex(two, "undo")
    rex(two, "put d/other.md", page)
    rex(one, "undo")
    expect([sh("cat a.md"), sh("ls d"), rex(two, "cat d/new.txt --json")]).toEqual([
      page.replace("0", "3"),
      "new.txt\n",
      expect.stringContaining('"n": 2')
    ])
    expect([sh(`find . ! -group ${staff} -o ! -perm -060`), leaks(stranger, "Text")]).toEqual(["", ""])
    expect(new Set(access(".rex -type d").map((each) => each.split(" ")[1]))).toEqual(new Set(["2770"]))
  })

  it("of a subfolder gets the new files in it", () => {
    const { access, rex, sh } = site({ "team/a.md": page })
    sh(`chgrp -R ${staff} team && chmod 2775 team && chmod 640 team/a.md`)
    rex(owner, "put team/sub/b.md", page)
    rex(owner, "set team/a.md n=1")
    expect([access("team/sub/b.md"), access("team/a.md")]).toEqual([
      [`${alice}:${staff} 664`],
      [`${alice}:${staff} 640`]
    ])
  })

  it("that the writer is not in hands nothing to the writer's group", () => {
    const { access, leaks, rex, sh } = site({ "a.md": page })
    sh(`chgrp ${staff} a.md && chmod 640 a.md`)
    rex(owner, "set a.md n=1")
    expect([access("a.md"), leaks({ uid: bob, groups: [alice] }, "Text")]).toEqual([[`${alice}:${alice} 600`], ""])
  })
})

describe("copies in .rex", () => {
  it("are no more open than their files, or the folders around those", () => {
    const secret = "---\nkey: hidden\n---\nhidden\n"
    const files = { "open.md": page, "own.md": secret, "own.png": "", "shut/a.md": secret, "shut/a.png": "" }
    const { access, leaks, rex, sh } = site(files)
    sh("chmod 600 own.* && chmod 700 shut")
    for (const uri of Object.keys(files).slice(1)) rex(root, `set ${uri} more=hidden`)
    rex(owner, "put shut/new.txt", "")
    for (const words of ["set shut/new.txt more=hidden", "edit --set n=1", "rm -r shut", "undo"]) rex(owner, words)
    expect([leaks(stranger, "hidden"), access("shut -type d")]).toEqual(["", [`${alice}:${alice} 700`]])
    expect(leaks(owner, "hidden")).toContain(".rex/private/history/")
  })
})

describe("an ACL", () => {
  const named = `user::rw- user:${carol}:rw- group::--- mask::rw- other::---`
  const shared = () => {
    const made = site({ "a.md": page, "p.png": "image" })
    made.sh(`chmod 600 * && setfacl -m u:${carol}:rw * && setfacl -m u:${carol}:rwx . && setfacl -dm u:${carol}:rwx .`)
    return made
  }
  const colleague = { uid: bob, groups: [alice] }

  it("is kept by every kind of write, and the group gains nothing", () => {
    const { acl, leaks, rex, sh } = site({ "a.md": page, "b.md": page, "big.bin": "" })
    sh(`chmod 600 * && setfacl -m u:${carol}:rw *`)
    for (const words of ["set a.md n=1", "edit --set n=2", "undo", "mv b.md b.txt", "set big.bin n=Text"])
      rex(owner, words)
    rex(root, "put big.bin", "Text".repeat(3 * 2 ** 20))
    expect([["a.md", "b.txt", "big.bin"].map(acl), leaks(colleague, "Text")]).toEqual([[named, named, named], ""])
    expect(sh("cat a.md")).toBe(page.replace("0", "1"))
  })

  it("is noticed by a store that has written the file before", async () => {
    const { acl, sh } = site(Object.fromEntries(["a", "b", "c", "d"].map((name) => [`${name}.md`, page])))
    const store = open(sh("pwd").trim())
    await settled()
    for (const uri of ["a.md", "b.md", "new.md"]) await store.write(uri, { data: "one" })
    sh(`chmod 600 *.md && setfacl -m u:${carol}:rw *.md`)
    const uris = await store.list()
    for (const uri of [...uris, ...uris]) await store.update(uri, ({ data }) => ({ data: `${data}.` }))
    expect(uris.map(acl)).toEqual(Array(5).fill(named))
  })

  it("is noticed in a folder that has taken another's place", async () => {
    const { acl, sh } = site({ "d/a.md": page, "d/b.md": page, "d/c.md": page, "next/a.md": page })
    sh(`chmod 600 next/a.md && setfacl -m u:${carol}:rw next/a.md`)
    await settled()
    const store = open(sh("pwd").trim())
    for (const uri of await store.list("d/*")) await store.write(uri, { data: "one" })
    sh("mv d old && mv next d")
    await store.write("d/a.md", { data: "two" })
    expect(acl("d/a.md")).toBe(named)
  })

  it("is found among many folders", async () => {
    const uris = Array.from({ length: 60 }, (_, n) => `${n % 5}/${n % 30}/${n}.md`).sort()
    const { sh } = site(Object.fromEntries(uris.map((uri) => [uri, page])))
    const hasAcl = (uri: string) => uri.endsWith("7.md")
    sh(`chmod 660 */*/*.md && setfacl -m u:${carol}:rw ${uris.filter(hasAcl).join(" ")}`)
    await settled()
    const store = open(sh("pwd").trim())
    for (const uri of uris) await store.copy(uri, `${uri}.copy`)
    expect(sh("find * -name '*.copy' -perm 600 | sort")).toBe(
      uris
        .filter(hasAcl)
        .map((uri) => `${uri}.copy\n`)
        .join("")
    )
  })

  it("does not open a copy, or a file that comes back", () => {
    const { access, rex, sh } = site({ "in/a.md": page })
    sh(`chmod 600 in/a.md && setfacl -m u:${carol}:rw in/a.md`)
    for (const words of ["sync in out", "rm in/a.md", "undo"]) rex(owner, words)
    expect(access("in/a.md out/a.md")).toEqual([`${alice}:${alice} 600`])
  })

  it("does not open the copies of a file in a closed folder", () => {
    const { acl, leaks, rex, sh } = site({ "shut/a.md": page, "shut/p.png": "image" })
    sh(`chmod 600 shut/* && setfacl -m u:${carol}:rw shut/* && chmod 700 shut`)
    for (const uri of ["shut/a.md", "shut/p.png"]) rex(owner, `set ${uri} n=Text`)
    expect([["shut/a.md", "shut/p.png"].map(acl), leaks(stranger, "Text")]).toEqual([[named, named], ""])
  })

  it("lets a named user and the owner take turns", () => {
    const { leaks, rex, sh } = shared()
    for (const [n, user] of [owner, stranger, owner, stranger].entries()) {
      for (const uri of ["a.md", "p.png"]) rex(user, `set ${uri} n=${n + 1}`)
    }
    rex(owner, "undo")
    const others = [colleague, { uid: bob, groups: [carol] }].map((user) => leaks(user, "Text"))
    expect([sh("cat a.md"), others]).toEqual([page.replace("0", "4"), ["", ""]])
  })

  it("that shuts a user out is kept, and none is added", () => {
    const { acl, rex, sh } = site({ "a.md": page, "b.md": page })
    sh(`setfacl -m u:${carol}:- a.md && chmod 640 b.md && setfacl -dm u:${bob}:rwx .`)
    const before = ["a.md", "b.md"].map(acl)
    for (const words of ["edit --set n=1", "set a.md n=2", "set b.md n=2"]) rex(owner, words)
    expect(["a.md", "b.md"].map(acl)).toEqual(before)
  })

  it("of a folder goes to its new files", () => {
    const { acl, rex, sh } = site({ "d/a.md": page })
    sh(`setfacl -dm u:${carol}:rwx,o:- d && touch d/plain.md`)
    rex(owner, "put d/sub/new.md", page)
    expect(acl("d/sub/new.md")).toBe(acl("d/plain.md"))
  })

  it("is a reason to refuse a file on another disk", () => {
    const { acl, attempt, sh } = site({ "disk/x": "" })
    const disk = site({ "a.md": page }, undefined, mount("size=1m", "tmpfs", "tmpfs", join(sh("pwd").trim(), "disk")))
    disk.sh(`chmod 600 a.md && setfacl -m u:${carol}:rw a.md`)
    expect(attempt(owner, "set disk/a.md n=1").stderr).toContain("has an access control list")
    expect([acl("disk/a.md"), disk.sh("ls -A; cat a.md")]).toEqual([named, `a.md\n${page}`])
  })
})

describe("a disk", () => {
  it("that is read-only refuses every write as denied, before and after .rex exists", async () => {
    const folder = mount("size=1m")
    const { attempt, rex, sh } = site({ "a.md": page }, undefined, folder)
    for (const n of [1, 2]) {
      sh(`mount -o remount,ro ${folder}`)
      for (const words of ["set a.md n=9", "set a.md n=9 --no-history", "put d/e/b.md", "rm a.md", "init"]) {
        const { stderr, stdout } = attempt(owner, words, page)
        expect(stdout + stderr).toMatch(/read-only disk \(EROFS\)/)
      }
      const refused = await rejection(open(folder).write("d/b.md", { data: "" }))
      expect([refused._tag, refused.retryable]).toEqual(["ContentAccessError", undefined])
      sh(`mount -o remount,rw ${folder}`)
      rex(owner, `set a.md n=${n}`)
    }
  })

  it("has a lost+found, which is passed over", () => {
    const { rex, sh } = site({ "a.md": page }, undefined, ext4())
    sh("chown 0:0 lost+found && chmod 700 lost+found")
    rex(owner, "edit --set n=1")
    expect(rex(owner, "ls")).toBe("a.md\n")
  })

  it.each([
    ["tmpfs", () => mount("size=256k"), "cat /dev/zero >fill"],
    ["tmpfs, of inodes", () => mount("nr_inodes=16"), "for n in $(seq 16); do touch f$n; done"],
    ["ext4", ext4, "cat /dev/zero >fill || for n in $(seq 200); do echo >f$n; done"]
  ])("that is full (%s) names --no-history, and then deletes", (_, make, fill) => {
    const { attempt, rex, sh } = site({ "d/a.md": page, "b.md": page }, undefined, make())
    sh(`(${fill}) || true`)
    for (const words of ["rm d/a.md", "set b.md n=1"])
      expect(attempt(owner, words).stderr).toMatch(/full.*--no-history/)
    expect(attempt(owner, "set b.md n=1 --no-history").stderr).toContain("the disk or the quota is full")
    rex(owner, "rm d/a.md --no-history")
    expect(sh("find . -name '*.md' -o -name '.rex*'; cat b.md")).toBe(`./b.md\n${page}`)
  })
})
