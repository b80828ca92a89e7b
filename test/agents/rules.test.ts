import { describe, expect, it } from "vitest";
import { parseAnswer } from "../../agents/declarative/answer.ts";
import { parseColumns } from "../../agents/declarative/columns.ts";
import { judge } from "../../agents/log-monitor/entries.ts";
import { unwrap } from "../../agents/log-monitor/parse.ts";
import { MAX_PATTERNS, OVERFLOW, Patterns } from "../../agents/log-monitor/patterns.ts";
import { wording } from "../../agents/log-monitor/template.ts";

const T = "2026-03-17 10:42:01";
const ISO = "2026-03-17T10:42:01.123Z";
const SYSLOG = "Mar 17 10:42:01 web1";

/** Each format with its spellings of info, warning, error and critical. `@` is the level, `%` the message. */
const FORMATS = {
  log4j: [`${T},120 @ [main] com.example.Pool: %`, "INFO WARN ERROR FATAL"],
  logback: [`10:42:01.120 [error-reporter] @  c.e.Error - %`, "DEBUG WARN ERROR FATAL"],
  "level first": [`@ ${T} %`, "INFO WARN ERROR CRITICAL"],
  padded: [` @ ${T} %`, "INFO WARN ERROR FATAL"],
  "level last": [`${T} | % | @`, "INFO WARN ERROR FATAL"],
  dashes: [`${T},120 - @  [Peer[id=1]/0:0:2181:Election@774] - %`, "INFO WARN ERROR FATAL"],
  "late field": [
    `- 1117 2026.03.17 R02-M1-N0 2026-03-17-10.42.01.6 R02-M1-N0 RAS KERNEL @ %`,
    "INFO WARNING SEVERE FATAL",
  ],
  oslo: [`api.log.1 ${T}.008 2574 @ nova.wsgi [req-1 - - -] %`, "INFO WARNING ERROR CRITICAL"],
  windows: [`${T}, @                  CBS    %`, "Info Warning Error Fatal"],
  pasted: [`${T}\u00a0@\u00a0%`, "INFO WARN ERROR FATAL"],
  python: ["@:app.db:%", "INFO WARNING ERROR CRITICAL"],
  celery: [`[${T},120: @/MainProcess] %`, "INFO WARNING ERROR CRITICAL"],
  "Apache 2.2": ["[Tue Mar 17 10:42:01 2026] [@] [client 10.0.0.1] %", "notice warn error emerg"],
  "Apache 2.4": ["[Tue Mar 17 10:42:01.1 2026] [core:@] [pid 7] %", "trace3 warn error crit"],
  nginx: ["2026/03/17 10:42:01 [@] 7#7: *1 %", "notice warn error alert"],
  postgres: [`${T}.120 UTC [77] app@shop @:  %`, "LOG WARNING ERROR PANIC"],
  mysql: [`${ISO} 0 [@] [MY-010116] [Server] %`, "System Warning ERROR"],
  redis: ["1:M 17 Mar 2026 10:42:01.120 @ %", "* #"],
  glog: ["@0317 10:42:01.120000    77 pool.go:12] %", "I W E F"],
  logcat: ["03-17 10:42:01.120  1702  2395 @ Pool: %", "D W E F"],
  "logcat brief": ["@/Pool( 1702): %", "I W E F"],
  zap: [`${ISO}\t@\tpool/pool.go:12\t%`, "info warn error dpanic"],
  logrus: ["@[0003] %", "INFO WARN ERRO FATA"],
  logfmt: [`ts=${ISO} status=ERROR msg="% level=error" level=@`, "info warn error crit"],
  json: [`{"msg":"%","ctx":{"level":"error"},"level":"@"}`, "info warning ERROR fatal"],
  pino: [`{"level":@,"msg":"%"}`, "30 40 50 60"],
  ecs: [`{"log":{"level":"@"},"message":"%"}`, "info warn error fatal"],
  journald: [`{"PRIORITY":"@","MESSAGE":"%"}`, "6 4 3 2"],
  mongo: [`{"t":{"$date":"${ISO}"},"s":"@","msg":"%"}`, "D1 W E F"],
  dotnet: ["@: Shop.Pool[0] %", "info warn fail crit"],
  serilog: ["[10:42:01 @] %", "INF WRN ERR FTL"],
  rails: [`X, [${ISO} #7] @ -- : %`, "INFO WARN ERROR FATAL"],
  laravel: [`[${T}] production.@: %`, "INFO WARNING ERROR CRITICAL"],
  csv: [`"${T}","@","%"`, "INFO WARN ERROR FATAL"],
  docker: [`{"log":"${T} @ %\\n","stream":"stderr","time":"${ISO}"}`, "INFO WARN ERROR FATAL"],
  cri: [`${ISO} stderr F {"level":"@","msg":"%"}`, "info warn error fatal"],
  colours: [`\x1b[2m${T}\x1b[0m \x1b[31m@\x1b[0m %`, "INFO WARN ERROR FATAL"],
  "syslog priority": [`<@>${SYSLOG} app[7]: %`, "14 12 11 10"],
  "syslog facility": [`${SYSLOG} daemon.@ app[7]: %`, "info warn err crit"],
  "syslog prefix": [`Mar 17 10:42:01 alert sshd[7]: @: %`, "debug1 warning error fatal"],
  "syslog relay": [`${SYSLOG} app[7]: time=1 level=@ msg="%"`, "info warn error fatal"],
  mac: [`${SYSLOG} app[7] <@>: %`, "Notice Warning Error Critical"],
};

/** The level of each entry, with `+` for a line that belongs to the entry before. */
function levelsOf(text) {
  let previous;
  return text.split("\n").map((line) => {
    const judged = judge(unwrap(line), previous);
    previous = judged.previous;
    return judged.continues ? "+" : previous.level;
  });
}

describe("levels", () => {
  it.each(Object.entries(FORMATS))("reads %s, whatever the message says", (_, [format, names]) => {
    for (const message of [
      "all is well",
      "saw ERROR and a fatal error in INFO",
      "an [error] came, then [info]",
    ]) {
      names.split(" ").forEach((name, rank) => {
        const line = format.replace(/@(?!774|shop)/, name).replace("%", message);
        expect([line, ...levelsOf(line)]).toEqual([line, ["info", "warning", "error", "critical"][rank]]);
      });
    }
  });

  it.each([
    [`${SYSLOG} sshd[7]: Failed password for root from 10.0.0.1`, "error"],
    [`${SYSLOG} kernel: Out of memory: Killed process 12`, "critical"],
    [`${SYSLOG} app: lookup of user info failed`, "error"],
    [`${T} request timed out`, "warning"],
    [`${T} finished with 0 errors, failed=0, error: none`, "info"],
    [`${T} Critical section entered`, "info"],
    [`${T} Alert sent; served /error.html`, "info"],
    ['10.0.0.1 - - [17/Mar/2026:10:42:01 +0000] "GET /error HTTP/1.1" 200 5', "info"],
    ['10.0.0.1 - - [17/Mar/2026:10:42:01 +0000] "GET / HTTP/1.1" 502 5', "error"],
  ])("judges %s by its wording", (line, level) => expect(levelsOf(line)).toEqual([level]));

  it.each([
    [
      `${T} ERROR a\njava.io.IOException: ERROR x\n\tat a.B.c(B.java:1)\nCaused by: a.Error\n\t... 3 more\n${T} WARN b`,
      "error + + + + warning",
    ],
    [`${T} INFO a\njava.io.IOException: failed\n\tat a.B.c(B.java:1)`, "info + +"],
    [
      `ERROR:root:a\nTraceback (most recent call last):\n  File "a.py"\n    fail()\nValueError: x\nERROR:root:b`,
      "error + + + + error",
    ],
    [
      `starting\nTraceback (most recent call last):\n  File "a.py"\nValueError: x\nsave failed`,
      "info error + + error",
    ],
    [`${T} ERROR a\nError: boom\n    at f (/a.js:1:1)\n${T} INFO b`, "error + + info"],
    [`${T} INFO a\npanic: nil map\ngoroutine 1 [running]:\nmain.main()\n\t/a.go:1`, "info critical + + +"],
    [`${T} UTC [7] ERROR:  a\n${T} UTC [7] DETAIL:  it failed`, "error +"],
    ["Mar 17, 2026 10:42:01 AM a.B error\nSEVERE: a", "info error"],
    ["ValueError: a\nValueError: b", "error error"],
  ])("keeps a trace with its line: %j", (text, levels) => expect(levelsOf(text).join(" ")).toBe(levels));
});

describe("patterns", () => {
  const groups = (...messages) => {
    const patterns = new Patterns();
    return new Set(messages.map((message) => patterns.match("error", wording(message), 1).id)).size;
  };

  it.each([
    [" [pool-1] a.B: Took 12 ms on 10.0.0.1:80", " [main] a.B: Took 3.5 s on db.example.com"],
    ["Failed password for alice from 10.0.0.1", "Failed password for bob from 10.0.0.2"],
    ["Unknown user alice", "Unknown user bob"],
    ["Cannot delete blk_1 blk_2 blk_3", "Cannot delete blk_9"],
    ["Cannot open 'my notes'", "Cannot open /srv/a"],
  ])("joins %j and %j", (...messages) => expect(groups(...messages)).toBe(1));

  it.each([
    ["Connection refused", "Connection reset"],
    ["Failed to read the settings file today", "Failed to write the settings file today"],
    ["Disk is full", "Queue is full"],
  ])("parts %j from %j", (...messages) => expect(groups(...messages)).toBe(2));

  it("overflows into one pattern, until old ones fall out of use", () => {
    const patterns = new Patterns();
    const word = (number) => `x${String(number).replace(/\d/g, (digit) => "ghijklmnop"[digit])}`;
    for (let number = 0; number < MAX_PATTERNS; number++) patterns.match("error", word(number), 1);
    expect(patterns.match("error", "new", 1).template).toBe(OVERFLOW);
    expect(patterns.match("error", "newer", 5).template).toBe("newer");
    expect(patterns.all.size).toBe(MAX_PATTERNS);
  });
});

describe("a model's answer", () => {
  it.each([
    "[CRITICAL] Database down",
    "Here you are:\n\n1. **[Critical]** - Database down\n   Check it.",
    "- **CRITICAL**: Database down",
    "critical: Database down",
    "CRITICAL Database down",
    "Database down (severity: critical",
    "| CRITICAL | Database down |",
    "<think>[INFO] hm</think>Database down [CRITICAL]",
    '```json\n{"findings":[{"severity":"critical","summary":"Database down"}]}\n```',
  ])("reads %j", (answer) => {
    expect(parseAnswer(answer)).toMatchObject([
      { severity: "critical", summary: expect.stringMatching(/^Database down/) },
    ]);
  });

  it("keeps an answer without markers, and takes NONE for nothing", () => {
    expect(parseAnswer("Looks fine.\nShip it.")).toMatchObject([
      { severity: "info", detail: "Looks fine.\nShip it." },
    ]);
    expect(parseAnswer("None.")).toEqual([]);
  });

  it("fills columns by name, and asks the model for the others", () => {
    const columns = parseColumns(
      "id INTEGER PRIMARY KEY, File TEXT, cost DECIMAL(9,2), ts TEXT, seen INT DEFAULT 0, UNIQUE(file, ts)",
    );
    const [item] = parseAnswer("[INFO] Lunch | cost=12.5", ["cost"]);
    expect(item.summary).toBe("Lunch");
    expect(columns.map((column) => [column.name, column.value(item, { file: "a", timeMs: 0 })])).toEqual([
      ["file", "a"],
      ["cost", "12.5"],
      ["ts", "1970-01-01T00:00:00.000Z"],
    ]);
  });
});
