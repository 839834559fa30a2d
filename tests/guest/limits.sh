# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# Past a stated limit graced refuses at once, and no client can hold it up.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

call() { "${AS_USER[@]}" varlinkctl call /run/graced/socket "org.grace.Scheduler.$1" "$2"; }
register() { call Register "{\"name\":\"${2:-x}\",\"levels\":$1${3:-}}"; }
level() { echo "{\"name\":\"l\",\"utility\":${1:-1},\"period_ns\":${2:-40000000},\"cycles\":${3:-0}}"; }
levels() { jq -nc "[range($1) | $(level)]"; }
rss_kb() { field VmRSS: <"/proc/$graced_pid/status"; }

start_graced
check "512 levels are accepted" register "$(levels 512)"
says "513 are not" 'from 1 to 512 levels' register "$(levels 513)"
says "nor are none" 'from 1 to 512 levels' register '[]'
for period_ns in 999999 10000000001 -1 18446744073709551615; do
	says "a period of $period_ns ns" 'from 1 ms to 10 s' register "[$(level 1 $period_ns)]"
done
says "a negative utility" 'a utility must be' register "[$(level -1)]"
says "an overflowing one" 'a utility must be' register "[$(level 1e300)]"
says "negative cycles" 'cycles must be' register "[$(level 1 40000000 -5)]"
says "a target above 1" 'a target must be' register "[$(level)]" x ',"target":1.5'
says "a long name" 'from 1 to 63 bytes' register "[$(level)]" "$(printf %064d 0)"
says "a descriptor that was not passed" 'index of a pidfd' register "[$(level)]" x ',"thread_fd":3'
says "another user's process" 'Denied.*own threads' "${AS_USER[@]}" peer mode=foreign pid=$$

says "an endless message" 'OverLimit.*too long' "${AS_USER[@]}" peer mode=long
says "too many connections" 'OverLimit.*too many connections' "${AS_USER[@]}" peer mode=connections
says "too many requests" 'OverLimit.*too many requests' "${AS_USER[@]}" peer mode=rate
check "another user is served meanwhile" "${AS_OTHER[@]}" gracectl status --json
sleep 10
before_kb=$(rss_kb)
"${AS_USER[@]}" peer mode=deaf &
sleep 5
check "a deaf and a silent client stall no one" "${AS_OTHER[@]}" actor level=only:0.1:1 seconds=1
holds "and are not buffered for" "$(rss_kb) - $before_kb < 1024"
end_job $!

actor name=$'\e[2Jtwo\nlines' level=$'\e]0;x\a:0.1:1' >/dev/null &
sleep 1
omits "names stay text in a terminal" $'\e' '2Jtwo' gracectl status
check "and whole in JSON" status_is '.tasks[0].name == "\u001b[2Jtwo\nlines"'
end_job $!

ulimit -n 8192
"${AS_USER[@]}" actor copies=1024 period_us=1000000 level=only:0.0002:1:2e5 >/tmp/many &
sleep 8
check "1024 tasks are served" status_is '.tasks | length == 1024'
says "the next is refused" 'refused: .*at most 1024 tasks' "${AS_USER[@]}" actor level=only:0.001:1
check "but one user cannot keep another out" "${AS_OTHER[@]}" actor level=only:0.01:1 seconds=1
end_job $!
within_target "they keep their deadlines" "$(tail -n 1 /tmp/many)"
finish
