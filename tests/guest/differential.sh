# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# lab: --machine quad
# kernels: stock
# shellcheck shell=bash
# Random trees of cgroups get the shares that EEVDF gives them, or fairer ones. Arguments: [FIRST_SEED LAST_SEED]
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# On several CPUs both schedulers settle differently each time, so a percentage needs more trees.
mapfile -t seeds < <(seq "${1:-1}" "${2:-$((CPUS > 1 ? 24 : 6))}")
shares=0 good=0

# A share's excess is the points by which it is beyond 3 from EEVDF's, or by which it is farther from the ideal,
# whichever is less. The worst has the most.
compare() {
	paste "/tmp/EEVDF.$1" "/tmp/graced.$1" | awk -v seed="$1" '
		function abs(x) { return x < 0 ? -x : x }
		NF != 6 || $1 != $4 { broken = 1 }
		{
			apart = abs($5 - $2) - 3
			farther = abs($5 - $3) - abs($2 - $3)
			excess = apart < farther ? apart : farther
			good += apart <= 0 || farther < 0
			if (NR == 1 || excess > most) { most = excess; worst = $1 " graced " $5 " EEVDF " $2 " ideal " $3 }
		}
		END { print "# seed " seed ": shares " NR " good " good " worst " worst; exit broken || !NR }'
}

tree() {
	group forest
	forest seed="$1" under=$CGROUPS/forest >"/tmp/$scheduler.$1" || echo "not ok - seed $1 did not run"
	under_graced || return 0
	said=$(compare "$1") || echo "not ok - seed $1 gave no shares to compare"
	echo "$said"
	shares=$((shares + $(field shares <<<"$said"))) good=$((good + $(field good <<<"$said")))
}

under_both "${seeds[@]/#/tree }"
holds "95% of the shares are within 3 points of EEVDF's, or nearer the ideal" "$good >= 0.95 * $shares && $shares > 0"
# On one CPU EEVDF is all but exact, so it checks the ideal.
((CPUS > 1)) || holds "EEVDF's shares are within a point of the ideal" \
	"$(awk '($2 - $3)^2 > most { most = ($2 - $3)^2 } END { print most }' /tmp/EEVDF.*) < 1"
finish
