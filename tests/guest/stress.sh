# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -s 3 -p athlon -t 900
# shellcheck shell=bash
# stress-ng's scheduler stressors, with hotplug and live reservations.
# `./dev soak` runs it in real time too. STRESS_SECONDS=N, in the environment or as a kernel option, sets for how long.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

seconds=${STRESS_SECONDS:-30}
online=/sys/devices/system/cpu/cpu1/online

# In real time, a host that pauses the guest trips the watchdog too. These tell that from a stall of ours.
witness >/tmp/witness &
witness_pid=$!
host_log=/dev/null host_ahead_s=0 threaded=(load=0.02)
if [ "$CLOCK" = host ]; then
	host_log=$OUT/host-threads
	require test -s "$host_log"
	host_ahead_s=$(tail -n 1 "$host_log" | awk '{ getline now <"/proc/uptime"; printf "%.2f", $1 - now }')
	# Work takes as long as the host needs for it, so it is timed, to make a job that needs two CPUs.
	start_us=${EPOCHREALTIME/./}
	hog ms=5000
	threaded=(load=1.1 "pace=$(awk "BEGIN { print 5e6 / (${EPOCHREALTIME/./} - $start_us) }")")
fi

# Root's --cpu-sched takes real-time policies too. They would make the clients late, so only the soak has it.
as_root() {
	[ "$CLOCK" != host ] || stress-ng -q -t 10 --cpu-sched 2 --affinity 2 --fork 2 --futex 2 --yield 1 --switch 1
}

# The adopted stressors would book all of the last CPU, and leave no spare for jobs that a hotplug has made late.
start_graced '[scheduler]' 'user_share = 30%'
actor period_us=200000 level=low:0.001:1 level=high:0.002:2 copies=3 workers=2 >/tmp/actor &
clients=($!)
gracectl run -- replay trace="$TRACES/box-mp4.txt" period_us=100000 load=0.01 jobs=1000000 &
clients+=($!)
replay via=grace name=threaded threads=4 drop=1 trace="$TRACES/megamind-avi.txt" period_us=100000 jobs=1000000 \
	"${threaded[@]}" &
clients+=($!)
stress-ng --version >/dev/null
cd /tmp || exit

(
	set -e
	while [ ! -e /tmp/enough ]; do
		as_root
		"${AS_USER[@]}" stress-ng -q -t 10 --cpu-sched 1 --affinity 1 --schedmix 1 --yield 1 --switch 1
		"${AS_USER[@]}" stress-ng -q -t 10 --fork 1 --pthread 1 --pthread-max 30 --futex 1 --nice 1 --resched 1
		as_root
		"${AS_USER[@]}" gracectl run -- stress-ng -q -t 10 --schedpolicy 1 --sleep 1 --sleep-max 30 --affinity 1 --zombie 1 --zombie-max 50
	done >/tmp/stress.log 2>&1
) &
stress=$!
cycles=0
end=$((SECONDS + seconds))
while ((SECONDS < end)); do
	# The kernel refuses while SCHED_DEADLINE tasks need that CPU.
	echo 0 2>/dev/null >$online && sleep 0.5 && echo 1 >$online && ((++cycles))
	sleep 1
done
touch /tmp/enough
check "every stressor ran" wait $stress
sed 's/^/# /' /tmp/stress.log
holds "a CPU came and went throughout" "$cycles >= $seconds / 10"
jobs=$(status '[.tasks[] | select(.name == "actor") | .jobs] | add')
threaded_jobs=$(status '.tasks[] | select(.name == "threaded") | .jobs')
sleep 2
check "the reservations are still served" status_is "[.tasks[] | select(.name == \"actor\") | .jobs] | length == 3 and add > $jobs"
check "the threaded one too" status_is ".tasks[] | select(.name == \"threaded\") | .threads == 4 and .jobs > $threaded_jobs"
end_job "${clients[@]}" $witness_pid
awk '$1 == "still" { printf "# CPU %d stood still for %.1f s at %d s\n", $2, $4 - $3, $3 }' /tmp/witness
dmesg | /grace/tests/lab/stalls "$(nproc --all)" /tmp/witness "$host_log" "$host_ahead_s" | sed 's/^/not ok - /'
[ "$CLOCK" = host ] || within_target "and kept their deadlines" "$(tail -n 1 /tmp/actor)"
finish
