# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p -m 'invariant=0'
# lab: -p m1-p -m 'fast=0 latency_us=2000'
# lab: -p m1-p -m 'em=0' -k stock
# lab: -p m1-p -m 'active=1' -k stock
# lab: -m none -k stock
# shellcheck shell=bash
# Deadlines are kept under every kind of cpufreq driver, and status tells the truth about speed.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

policy=/sys/devices/system/cpu/cpufreq/policy0
knob() { cat "/sys/module/simcpu/parameters/$1" 2>/dev/null; }
play() { "${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" load=0.45 jobs=400; }

keeps_deadlines() {
	start_hogs 4
	within_target "$1, beside hogs" "$(play)"
	stop_hogs
	within_target "$1, alone" "$(play)"
}

saves_energy() {
	check "$1: speed control is on" status_is .speed_control
	spend play
	within_target "$1" "$said"
	holds "$1: energy is near the bound" "$spent_mj < 1.35 * $(clairvoyant \
		trace="$TRACES/box-mp4.txt" load=0.45 jobs=400 | field bound_mj)"
}

# The probe runs at each attach.
notices_deafness() {
	put 1 /sys/module/simcpu/parameters/deaf
	require gracectl detach >/dev/null
	require gracectl attach >/dev/null
	enable_seq=$((enable_seq + 1))
	check "$1: status says when requests move nothing" status_is '.speed_control == false and (.speed_control_reason | test("as fast when asked"))'
	says "and so does the log" 'without speed control.*as fast when asked' cat /tmp/graced.log
	put 0 /sys/module/simcpu/parameters/deaf
	pause 2
	check "until they do" eventually 2 status_is .speed_control
}

start_graced
keeps_deadlines "governor = auto"
if [ ! -d $policy ]; then
	check "with no cpufreq, status says so" status_is '.speed_control == false and (.speed_control_reason | test("cpufreq"))'
elif [ "$(knob active)" = Y ]; then
	saves_energy "active mode"
	notices_deafness "active mode"
	reconfigure '[cpufreq]' 'governor = keep'
	check "with keep, status says why it has no control" status_is '.speed_control == false and (.speed_control_reason | test("active mode"))'
	reconfigure '[cpufreq]' 'governor = force'
	saves_energy "governor = force"
	stop_graced
	check "the mode is restored" test "$(cat /sys/devices/system/cpu/intel_pstate/status)" = active
else
	saves_energy "schedutil"
	notices_deafness schedutil
	[ "$(knob em)" != N ] || check "with no Energy Model, power is called assumed" status_is '.power_source == "assumed"'
fi
finish
