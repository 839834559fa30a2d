# lab: -p rk3399-a72 -m 'battery_mwh=50000'
# lab: -m 'active=1'
# lab: -m none
# SPDX-License-Identifier: GPL-2.0-only
# kernels: stock
# shellcheck shell=bash
# gracectl doctor tells the truth about a governed, a self-governing and an absent cpufreq driver.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
policy=/sys/devices/system/cpu/cpufreq/policy0

# finding TOPIC [OPTION...]
finding() { gracectl doctor --json "${@:2}" | jq -r ".findings[] | select(.topic == \"$1\") | \"\(.severity): \(.text): \(.mend)\""; }
# figure FILTER [OPTION...]
figure() { gracectl doctor --json "${@:2}" | jq -c "$1"; }
configured() { printf '%s\n' '[cpufreq]' "$2" >/tmp/doctor.conf && finding "$1" --config /tmp/doctor.conf; }

governed() {
	says "the speeds" '^ok: CPU 0: simcpu under schedutil, 8 speeds from 408 to 1800 MHz' finding cpufreq
	holds "the Energy Model's power" "$(figure '.domains[0].speeds[-1].busy_mw') == 900 - 15"
	says "a configured table" '^ok: .*configured' configured power 'power_table = /grace/conf/power/m1-p.txt'
	says "a missing table" '^error: /absent: cannot read' configured power 'power_table = /absent'
	says "a bad configuration" '^error: /tmp/doctor.conf:2: .*did you mean governor' configured config 'govenor = keep'
	holds "the battery" "$(figure .battery.energy_wh) > 49.9"
	echo 1 >/sys/module/simcpu/parameters/mains
	says "mains" 'on mains' finding battery

	echo performance >$policy/scaling_governor
	says "a governor that graced will replace" '^ok: .*selects schedutil' finding cpufreq
	says "one that it may not" '^warning: .*performance.*cpupower' configured cpufreq 'governor = keep'

	says "no rival" '^ok' finding rivals
	cp /usr/bin/sleep /tmp/power-profiles-daemon
	/tmp/power-profiles-daemon 60 &
	sleep 0.5
	says "another power daemon" '^note: power-profiles-daemon .*within its settings' finding rivals
	kill $!

	mkdir -p /tmp/sys/class/power_supply/cell
	echo Battery >/tmp/sys/class/power_supply/cell/type
	echo 36 >/tmp/sys/class/power_supply/cell/capacity
	says "another tree's battery" '^\[null,true\]$' figure '[.battery.energy_wh, .battery.percent == 36]' --sysfs /tmp/sys
	says "its kernel" '^error: .*no sched_ext: boot' finding kernel --sysfs /tmp/sys
	check "an error is a failure" fails gracectl doctor --sysfs /tmp/sys
}

case $(cat $policy/scaling_driver 2>/dev/null) in
simcpu) governed ;;
simcpu-active)
	says "active mode" '^ok: .*active mode.*floor and cap' finding cpufreq
	says "which keep leaves alone" '^warning: .*active mode.*governor = auto' configured cpufreq 'governor = keep'
	says "and force ends" '^ok: .*passive' configured cpufreq 'governor = force'
	says "assumed power" '^warning: .*assumed.*gracectl calibrate' finding power
	;;
*)
	says "no driver" '^warning: .*no cpufreq driver' finding cpufreq
	says "no battery" '^null$' figure .battery.energy_wh
	;;
esac
says "the kernel" '^ok' finding kernel
says "CPUQuota=" 'enforces.*CPUQuota=' finding cgroups
says "an ordinary user gets a verdict" 'graced can run here' "${AS_USER[@]}" gracectl doctor
finish
