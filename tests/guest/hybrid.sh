# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine intel-hybrid -a intel_pstate=active
# lab: --machine intel-hybrid -a intel_pstate=passive
# kernels: stock
# shellcheck shell=bash
# On a hybrid laptop, busy threads find the fast cores, and take whole ones before siblings.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

mode=$(</sys/devices/system/cpu/intel_pstate/status)

lone_thread() {
	run_in / load of=sprint from="$1" work_us=2e6
	reaches "$mode: a lone thread from CPU $1 gets 95% of a fast core" "$said" 95
}

# A sibling gives 62%, and a slow core 58%.
two_threads() {
	run_in / load of=sprint from="$1" work_us=2e6
	as_fair "$mode: the slower of two threads from CPUs $1, against a fast core" "$said" 100
	reaches "$mode: those from CPUs $1 each get a whole one" "$said" 90
}

require grep -q "intel_pstate=$mode" /proc/cmdline
under_both 'lone_thread '{0,3,4,7} 'two_threads '{0\,1,4\,5}
finish
