#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# What gracectl doctor says of limits on speed, and graced --check of power tables.
#   checks.sh GRACECTL GRACED
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
gracectl=$1 graced=$2 work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# limits FILE=VALUE...: the findings for two cores of 400 to 4400 MHz in active mode. Files are from a policy's folder.
limits() {
	local cpu pair file
	rm -rf "$work/sys"
	for cpu in 0 1; do
		for pair in ../../online=0-1 related_cpus=$cpu scaling_driver=intel_pstate scaling_governor=powersave \
			'scaling_available_governors=performance powersave' {cpuinfo,scaling}_{min_freq=400000,max_freq=4400000} \
			../../intel_pstate/{min_perf_pct=9,max_perf_pct=100,no_turbo=0,turbo_pct=50} "$@"; do
			file=$work/sys/devices/system/cpu/cpufreq/policy$cpu/${pair%%=*}
			mkdir -p "${file%/*}" && echo "${pair#*=}" >"$file"
		done
	done
	grep -E '^ *(cpufreq|limits):' <("$gracectl" doctor --sysfs "$work/sys" --config /dev/null)
}
silent=$'^ *cpufreq: [^\n]*CPUs 0-1[^\n]*$' intel=../../intel_pstate scx=../../../../../kernel/sched_ext

expect "no limit" 0 "$silent" limits
expect "a cap at the lowest speed" 0 'warning. CPUs 0-1: scaling_max_freq allows only 400 of 4400 MHz' limits scaling_max_freq=400000
expect "a mild cap" 0 'note. CPUs 0-1: scaling_max_freq allows only 3000' limits scaling_max_freq=3000000
expect "a percentage" 0 'warning.*max_perf_pct allows only 800' limits $intel/max_perf_pct=20
expect "the firmware's limit" 0 'warning.*bios_limit allows only 800' limits scaling_max_freq=800000 bios_limit=800000
expect "a floor at the top" 0 'warning.*scaling_min_freq keeps the speed at 4400' limits scaling_min_freq=4400000
expect "and as a percentage" 0 'warning.*min_perf_pct keeps' limits $intel/min_perf_pct=100
expect "no turbo" 0 'note.*turbo is off' limits $intel/no_turbo=1
expect "no boost" 0 'note.*boost is off' limits ../boost=0
expect "graced's own cap" 0 "$silent" limits scaling_{min,max}_freq=800013
expect "and its floor" 0 "$silent" limits scaling_min_freq=4000013
expect "which loses its mark at the top" 0 "$silent" limits scaling_min_freq=4400000 $scx/{state=enabled,root/ops=grace}
expect "these hide no percentage" 0 'warning.*max_perf_pct' limits scaling_max_freq=600013 $intel/max_perf_pct=20
expect "a table that leaves out turbo" 0 "$silent" limits 'scaling_available_frequencies=1701000 1700000 400000' scaling_max_freq=1701000
expect "a CPU with one speed" 0 "$silent" limits {cpuinfo,scaling}_min_freq=4400000

table() { printf '[cpufreq]\npower_table = %s\n' "$1" >"$work/conf" && "$graced" --check --config "$work/conf"; }
echo garbage >"$work/garbage"
: >"$work/empty"
expect "a sound table passes --check" 0 '^$' table "$GRACE_SOURCE/conf/power/m1-p.txt"
for name in absent garbage empty; do expect "a table that is $name" 78 "$work/$name" table $name; done
plan
