# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -s 3 -p athlon -t 900
# shellcheck shell=bash
# stress-ng's scheduler stressors, with hotplug and live reservations.
# `./dev soak` runs it in real time too. STRESS_SECONDS=N, in the environment or as a kernel option, sets for how long.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

seconds=${STRESS_SECONDS:-30}
online=/sys/devices/system/cpu/cpu1/online

# In real time, a host that pauses the guest trips the watchdog too. A real-time sleeper, which we
# cannot delay, tells that from a stall of ours.
witness() {
	local before_us now_us=${EPOCHREALTIME/./}
	chrt --fifo --pid 1 $BASHPID
	while :; do
		before_us=$now_us
		pause 0.25
		now_us=${EPOCHREALTIME/./}
		((now_us - before_us < 1000000)) || echo "# the guest stood still for $(((now_us - before_us) / 1000)) ms at $SECONDS s"
	done
}
witness &
witness_pid=$!

start_graced
actor period_us=200000 level=low:0.001:1 level=high:0.002:2 copies=3 workers=2 >/tmp/actor &
clients=($!)
gracectl run -- replay trace="$TRACES/box-mp4.txt" period_us=100000 load=0.01 jobs=1000000 &
clients+=($!)
stress-ng --version >/dev/null
cd /tmp || exit

# The real-time policies are left out: starving us is their right, and the ejection scenario covers it.
(
	set -e
	while [ ! -e /tmp/enough ]; do
		"${AS_USER[@]}" stress-ng -q -t 10 --cpu-sched 1 --affinity 1 --schedmix 1 --yield 1 --switch 1
		"${AS_USER[@]}" stress-ng -q -t 10 --fork 1 --pthread 1 --pthread-max 30 --futex 1 --nice 1 --resched 1
		"${AS_USER[@]}" gracectl run -- stress-ng -q -t 10 --schedpolicy 1 --sleep 1 --sleep-max 30 --affinity 1 --zombie 1 --zombie-max 50
	done >/tmp/stress.log 2>&1
) &
stress=$!
cycles=0
end=$((SECONDS + seconds))
while ((SECONDS < end)); do
	echo 0 >$online && sleep 0.5 && echo 1 >$online && ((++cycles))
	sleep 1
done
touch /tmp/enough
check "every stressor ran" wait $stress
sed 's/^/# /' /tmp/stress.log
holds "a CPU came and went throughout" "$cycles >= $seconds / 10"
jobs=$(status '[.tasks[] | select(.name == "actor") | .jobs] | add')
sleep 2
check "the reservations are still served" status_is "[.tasks[] | select(.name == \"actor\") | .jobs] | length == 3 and add > $jobs"
end_job "${clients[@]}" $witness_pid
[ "$CLOCK" = host ] || within_target "and kept their deadlines" "$(tail -n 1 /tmp/actor)"
finish
