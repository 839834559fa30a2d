# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine intel-hybrid
# lab: --machine amd -k stock
# shellcheck shell=bash
# The emulated laptops run the kernel's own driver in each of its modes, and programs run at the speed that it chose.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
cd /sys/devices/system/cpu || exit
TOP_KHZ=3000000
mode=$(echo ./*_pstate/status)

# khz_on CPU [KIND]: by how long a fixed piece of work takes, the speed at which a lone fast core would do it.
khz_on() { taskset -c "$1" cost of="${2:-rest}" ms=200 | awk -v top=$TOP_KHZ '{ printf "%.0f", top * 200e6 / $1 }'; }

# khz_beside CPU OTHER...: with a hog on each of the others.
khz_beside() {
	start_hogs_on "${@:2}"
	pause 0.1
	khz=$(khz_on "$1")
	stop_hogs
}

# light_khz [LOAD PERIOD_US]: the mean speed of CPU 0, by the meter, in a loop with little to do.
light_khz() {
	local before after period_us=${2:-10000}
	taskset -c 0 replay trace="$TRACES/box-mp4.txt" load="${1:-0.02}" period_us="$period_us" jobs=$((3000000 / period_us)) >/dev/null &
	taskset -pc 2 $BASHPID >/dev/null
	pause 0.5
	before=$(meter cpu=0)
	pause 2
	after=$(meter cpu=0)
	wait $! || return
	echo "1e6 * ($(field cycles <<<"$after") - $(field cycles <<<"$before")) /" \
		"($(field busy_ns <<<"$after") - $(field busy_ns <<<"$before"))"
}

# The kernel applies a limit in a worker.
limit() { each_policy "scaling_$1_freq" "$2" && pause 0.05; }

# in_mode MODE DRIVER GOVERNOR
in_mode() {
	require put "$1" "$mode"
	says "$1: the driver is $2" "^$2\$" sort -u cpufreq/policy*/scaling_driver
	require each_policy scaling_governor "$3"
	near "$1: a busy program gets the top speed" "$(khz_on 0 busy)" $TOP_KHZ 0.03
	holds "$1: a light one gets under half of it" "$(light_khz) < $TOP_KHZ / 2"
	for khz in 1000000 1700000 2400000; do
		limit max $khz
		near "$1: a cap of $khz kHz is obeyed" "$(khz_on 0)" $khz 0.02
	done
	limit max $TOP_KHZ
	limit min 2000000
	near "$1: and so is a floor" "$(light_khz)" 2000000 0.03
	limit min 800000
}

# With the userspace governor, the driver sets the desired level itself.
follows_requests() {
	[ ! -d "/lib/modules/$(uname -r)" ] || modprobe cpufreq_userspace
	require each_policy scaling_governor userspace
	for khz in 900000 1500000 2600000; do
		each_policy scaling_setspeed $khz
		near "passive: a request for $khz kHz is met" "$(khz_on 0)" $khz 0.02
	done
}

at_full_speed() {
	local rapl=/sys/class/powercap/intel-rapl:0/energy_uj before before_uj after after_uj
	require each_policy scaling_governor performance
	khz_beside 0 1
	near "two siblings share a core" "$khz" "$(hardware smt_rate) * $TOP_KHZ" 0.02
	khz_beside 0 "${@:2}"
	near "turbo falls while every core is busy" "$khz" "$1" 0.02
	before=$(meter) before_uj=$(<$rapl)
	taskset -c 0 hog ms=500
	after=$(meter) after_uj=$(<$rapl)
	near "RAPL counts what the meter does" "($after_uj - $before_uj) / 1000" \
		"$(field mj <<<"$after") - $(field mj <<<"$before")" 0.02
	limit max 1700000
	taskset -c 0 hog &
	pause 0.2
	near "APERF and MPERF tell the kernel the speed" "$(awk '/MHz/ { print $4; exit }' /proc/cpuinfo)" 1700 0.02
	limit max $TOP_KHZ
	end_job $!
}

# Over many bursts from idle. A program's own start would raise the speed before a single one.
prefers() {
	local preference
	local -A burst_khz
	for preference in balance_performance power; do
		require each_policy energy_performance_preference $preference
		burst_khz[$preference]=$(light_khz 0.05 100000)
	done
	holds "active: preferring energy slows bursts" "${burst_khz[balance_performance]} > 1.1 * ${burst_khz[power]}"
}

intel() {
	says "two cores have siblings and four have none" '^0-1 0-1 2-3 2-3 4 5 6 7$' \
		eval 'cat cpu[0-7]/topology/thread_siblings_list | xargs'
	in_mode active intel_pstate powersave
	prefers
	at_full_speed 2500000 2 4 5 6 7
	near "a slow core has a lower clock, and does less in a cycle" "$(khz_on 4)" "2200000 * $(hardware little_ipc)" 0.02
	echo 1 >intel_pstate/no_turbo && pause 0.05
	near "no_turbo leaves the base speed" "$(khz_on 0)" "$(hardware base_khz)" 0.02
	echo 0 >intel_pstate/no_turbo
	in_mode passive intel_cpufreq schedutil
	follows_requests
	near "passive: on a slow core too" "$(each_policy scaling_setspeed 1500000 && khz_on 4)" "1500000 * $(hardware little_ipc)" 0.02
}

amd() {
	says "four cores have siblings" '^0-1 2-3 4-5 6-7$' eval 'sort -u cpu[0-7]/topology/thread_siblings_list | xargs'
	says "the firmware ranks them" "^$(hardware ranks)\$" eval 'cat cpufreq/policy[0246]/amd_pstate_prefcore_ranking | paste -sd,'
	in_mode active amd-pstate-epp powersave
	prefers
	at_full_speed 2700000 2 4 6
	near "the first and the last in rank are as fast" "$(khz_on 2)" "$(khz_on 4)" 0.01
	echo 0 >cpufreq/boost && pause 0.05
	near "without boost the base speed is left" "$(khz_on 0)" "$(hardware base_khz)" 0.02
	echo 1 >cpufreq/boost
	in_mode guided amd-pstate schedutil
	in_mode passive amd-pstate schedutil
	follows_requests
}

omits "no module of ours is loaded" simcpu overlay ls /sys/module
says "it boots in active mode, under powersave" '^active powersave$' eval "cat $mode cpufreq/policy0/scaling_governor | xargs"
"$(hardware chip)"

require put active "$mode"
start_graced
start_hogs 16
within_target "in active mode a reservation keeps its deadlines beside 16 hogs" \
	"$(replay via=grace trace="$TRACES/box-mp4.txt" load=0.2 jobs=200)"
check "graced knows the siblings" status_is '[.cpus[:4][].core] == [0, 0, 2, 2]'
replay via=grace name=wide threads=4 drop=1 trace="$TRACES/movie-hello-mpeg.txt" load=1.2 jobs=100 >/tmp/wide &
pause 2
# shellcheck disable=SC2016 # jq's variable
check "four threads get four whole cores" status_is '(.cpus | INDEX(.cpu)) as $cpus |
	[.tasks[].servers[] | select(.budget_cycles > 0) | $cpus["\(.cpu)"].core] | length == 4 and (unique | length) == 4'
wait $!
within_target "and keep their deadlines there" "$(</tmp/wide)"
finish
