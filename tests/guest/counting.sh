# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine intel-hybrid
# lab: --machine amd -k stock
# shellcheck shell=bash
# On a laptop, the work that is counted for a job is its true work: in each mode, on each core, whatever else runs.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
cd /sys/devices/system/cpu || exit
JOBS=30
yes '1000 1' | head -n $JOBS >/tmp/even

# counts WHERE [CPU [PERCENT]]: jobs of 3 ms on a fast core at 3 GHz, whose cycle is the unit of work.
counts() {
	local percent=${3:-90} tracer
	varlinkctl call --more -j /run/graced/socket org.grace.Scheduler.Trace '{}' >/tmp/events &
	tracer=$!
	pause 0.2
	# A trace loses up to the last 100 ms of a program that exits, so it plays on for longer.
	taskset -c "${2:-0}" replay via=grace trace=/tmp/even load=0.15 period_us=20000 jobs=$((JOBS + 6)) >/dev/null
	pause 0.3
	end_job $tracer
	tr -d '\036' </tmp/events | jq -sc --argjson jobs $JOBS '[.[].events[] | select(.kind == "job") | .cycles / 9e6][:$jobs]' >/tmp/ratios
	holds "$1: $percent% of jobs are counted within 3%, of $(jq -c '[min, max] | map(. * 1000 | round / 1000)' /tmp/ratios)" \
		"$(jq 'map(select(0.97 < . and . < 1.03)) | length' /tmp/ratios) >= $percent / 100 * $JOBS"
}

# beside WHERE CPU...: with a hog on each of those.
beside() {
	start_hogs_on "${@:2}"
	counts "$1"
	stop_hogs
}

# in_mode GOVERNOR BACKEND
in_mode() {
	local governor
	reconfigure '[scheduler]' 'stored_profiles = no' '[cpufreq]' "governor = $1"
	check "$1: the back end is $2, and APERF counts" status_is ".speed_backend == \"$2\" and .speed_source == \"aperf\""
	counts "$1"
	[ "$(hardware chip)" != intel ] || counts "$1, on a slow core" 4
	governor=$(<cpufreq/policy0/scaling_governor)
	each_policy scaling_governor performance && pause 0.1 && each_policy scaling_governor "$governor"
	counts "$1, after another governor has come and gone"
}

start_graced
says "doctor names the source" 'cycles.*APERF' gracectl doctor
in_mode keep none
in_mode auto limits
beside "beside a busy sibling" 1
taskset -c 1 replay trace=/tmp/even load=0.1 period_us=7300 jobs=9999 >/dev/null &
bursts=$!
# No counter tells how many of the cycles fell within a burst, so more jobs stray.
counts "beside a sibling whose bursts raise the clock" 0 70
end_job $bursts
beside "with turbo cut by busy cores" 2 4 6
in_mode force schedutil
if [ "$(hardware chip)" = intel ]; then put 1 intel_pstate/no_turbo; else put 0 cpufreq/boost; fi
counts "without turbo"
require put 0 cpu2/online
require put 1 cpu2/online
pause 1
counts "on a CPU that has been offline" 2
check "which is counted again" status_is '.speed_source == "aperf"'
finish
