# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p -t 1200
# kernels: stock
# shellcheck shell=bash
# Unmodified programs under gracectl run and under rules.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

run() { "${AS_USER[@]}" gracectl run "$@"; }

# rt_app THREADS: each works for its part of 45% of a 20 ms period. Prints its jobs and misses.
rt_app() {
	rm -rf /tmp/rt && mkdir -m 777 /tmp/rt
	jq -n "{global: {duration: 12, calibration: $ns_a_loop, logdir: \"/tmp/rt\", lock_pages: false, log_size: 4},
		tasks: {t: {instance: $1, loop: -1, run: $((9000 / $1)), timer: {ref: \"unique\", period: 20000, mode: \"absolute\"}}}}" >/tmp/rt/job.json
	run -- rt-app /tmp/rt/job.json >/dev/null 2>&1
	awk '$1 ~ /^[0-9]+$/ { jobs++; missed += $8 < 0 } END { print "jobs", jobs, "missed", missed }' /tmp/rt/*.log
}

# rt-app's own calibration takes minutes to emulate, so its loop is timed here, at the top speed.
echo performance >/sys/devices/system/cpu/cpufreq/policy0/scaling_governor
mkdir /tmp/rt
echo '{"global": {"duration": 1, "calibration": 100, "logdir": "/tmp/rt", "log_size": 4}, "tasks": {"t": {"run": 1000, "sleep": 200000}}}' >/tmp/rt/job.json
rt-app /tmp/rt/job.json >/dev/null 2>&1
ns_a_loop=$(awk '$1 ~ /^[0-9]+$/ { printf "%d", $3 * 1000 / $2 + 0.5; exit }' /tmp/rt/*.log)

start_graced '[program replay]' 'target = 97%' '[program sleep-a-very-long-name]' 'fps = 25' '[program busy]'
start_hogs 4

# With its files cached, it never sleeps after it is adopted. As best effort it would take 200 ms.
gets_budget() {
	local start_us=${EPOCHREALTIME/./}
	require "${@:2}" ms=40
	holds "$1 gives a busy program its provisional budget" "$((${EPOCHREALTIME/./} - start_us)) < 160e3"
	require eventually 3 status_is '.tasks == []'
}
cp /usr/bin/hog /tmp/busy
for _ in 1 2 3; do
	gets_budget "gracectl run" run -- hog
	gets_budget "a rule" "${AS_USER[@]}" /tmp/busy
done

cp /usr/bin/replay /tmp/plain
for hz in 24 30 60; do
	within_target "a plain replay at $hz Hz" "$(run -- /tmp/plain trace="$TRACES/box-mp4.txt" period_us=$((1000000 / hz)))"
done
within_target "with --fps" "$(run --fps 30 --target 0.99 -- /tmp/plain trace="$TRACES/megamind-avi.txt" load=0.3)" 0.01
within_target "as the child of a static program" \
	"$(run -- /lab/busybox sh -c "sleep 1; /tmp/plain trace=$TRACES/megamind-avi.txt; true")"
within_target "rt-app with one thread" "$(rt_app 1)"
within_target "rt-app with three" "$(rt_app 3)"

"${AS_USER[@]}" replay trace="$TRACES/box-mp4.txt" >/tmp/ruled &
sleep 3
check "a rule adopts its program and finds the period" \
	status_is '.tasks[0] | .name == "replay" and (.target - 0.97 | fabs) < 1e-9 and (.period_ns / 33333000 - 1 | fabs) < 0.02'
wait $!
within_target "which keeps its deadlines" "$(cat /tmp/ruled)"
for hz in 24 30 50 60; do
	"${AS_USER[@]}" replay trace="$TRACES/box-mp4.txt" period_us=$((1000000 / hz)) >/dev/null &
	sleep 4
	holds "start-up leaves no error in a period at $hz Hz" "($(status '.tasks[0].period_ns') * $hz / 1e9 - 1) ^ 2 < 0.003 ^ 2"
	end_job $!
done
cp /usr/bin/sleep /tmp/sleep-a-very-long-name
cp /usr/bin/sleep /tmp/sleep-a-very-long-other
/tmp/sleep-a-very-long-name 2 &
/tmp/sleep-a-very-long-other 2 &
sleep 1
check "a rule matches the whole name" status_is '.tasks | length == 1 and .[0].period_ns == 40000000'
sleep 2

"${AS_USER[@]}" gracectl run -- yes >/dev/null &
adopted=$!
"${AS_USER[@]}" yes >/dev/null &
plain=$!
sleep 10
check "a program with no period is let go" eventually 3 status_is '.tasks[0].state == "released"'
read -r adopted_ms plain_ms < <(cpu_ms $adopted $plain)
holds "yes gains nothing" "$adopted_ms <= 1.02 * $plain_ms"
require pkill -0 grace-keeper
end_job $adopted $plain
stop_hogs

says "streams pass through" '^HELLO$' sh -c 'echo hello | gracectl run -- tr a-z A-Z'
run -- sh -c 'exit 7'
check "so does the status" test $? = 7
run -- absent-program 2>/dev/null
check "a missing program is 127" test $? = 127
check "a program that speaks for itself still can" run -- actor level=only:0.1:1 seconds=1
check "nothing is left behind" eventually 3 status_is '.tasks == []'
check "not even a keeper" eventually 3 fails pgrep grace-keeper
stop_graced
says "with no daemon the program runs, and the user is told" 'without a reservation.*ran' sh -c 'gracectl run -- echo ran 2>&1 | xargs -0 | tr "\n" " "'
finish
