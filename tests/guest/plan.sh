# lab: -m none
# SPDX-License-Identifier: GPL-2.0-only
# kernels: stock
# shellcheck shell=bash
# gracectl plan gives the thesis's worked values, with no daemon and no privilege.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
thesis=/grace/tests/data/thesis-tasks.ini

# The levels, the utility, the demand and the speed.
plan() {
	"${AS_USER[@]}" gracectl plan "$1" --json |
		jq -r '[.tasks[].level, (.utility * 1000 | round) / 1000, (.demand_mhz * 10 | round) / 10, .speed_mhz] | join(" ")'
}

# plan_of SHARE LEVEL...: one task for each level.
plan_of() {
	printf '[machine]\nspeeds_mhz = 300 500 1000\nmax_utilization = %s\n' "$1" >/tmp/plan.ini
	shift
	for level; do printf '[task %s]\nlevel = %s\n' "${level%% *}" "$level"; done >>/tmp/plan.ini
	plan /tmp/plan.ini
}

says "three codecs" '^color2 q31 only 7.458 963 1000$' plan $thesis
sed '/task H263Dec/,$d' $thesis >/tmp/two.ini
says "two codecs" '^color q5 5.375 995.8 1000$' plan /tmp/two.ini
says "a table for people" 'MPGDec +color2 +50(\.0)?ms' gracectl plan $thesis
sed 's/$/\r/' $thesis | iconv -t UTF-16 >/tmp/notepad.ini
says "a file from Notepad" '^color2 q31 only 7.458' plan /tmp/notepad.ini

says "the slowest speed that covers the demand" '^a 1 301 500$' plan_of 100% 'a 1s 301M 1'
says "utility 0 is the logarithm of the demand" '^a 2 100 300$' plan_of 100% 'a 10ms 1M 0'
says "an exact fit" '^a b c 3 1000 1000$' plan_of 100% 'a 30ms 10M 1' 'b 30ms 10M 1' 'c 30ms 10M 1'
says "a name that is not UTF-8 stays text" '^caf\\xe9 1 ' plan_of 100% $'caf\xe9 1s 1M 1'
says "too much is refused with the figures" 'need 600.0 MHz, and 50% of 1000 MHz is 500.0' plan_of 50% 'a 1s 600M 1'
check "and is a failure" fails gracectl plan /tmp/plan.ini
says "a fault has its file, line and cause" 'plan.ini:5: the period is "50"' plan_of 100% 'a 50 1M 1'
finish
