# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The checks that scenarios make. Each prints "ok" or "not ok", and none passes on a figure or an output that is missing.

# check TITLE COMMAND...
check() {
	local title=$1
	shift
	if "$@"; then echo "ok - $title"; else echo "not ok - $title"; fi
}

# require COMMAND...: a step without which the later checks would mean nothing.
require() { "$@" || { echo "not ok - a step failed: $*" && exit 1; }; }

# awk would read "null" as 0, and "- 5 < 9" as true, so an expression must have a number wherever one belongs.
is_true() {
	local term='(\(| |log\()*-?[0-9]*\.?[0-9]+(e[-+]?[0-9]+)?[ )]*' operator='(<=|>=|==|&&|\|\||[-+*/^<>])'
	[[ $1 =~ ^$term($operator$term)+$ && $1 = *[\<\>=]* ]] && awk "BEGIN { exit !($1) }"
}

# holds TITLE 'EXPRESSION': a comparison of numbers in awk's syntax, shown either way.
holds() { check "$1 ($2)" is_true "$2"; }

# near TITLE FIGURE EXPECTED SHARE: each of the two may be an expression. In mawk, 0 / 0 would pass both >= and <=.
near() { holds "$1" "($2) > ($3) * (1 - $4) && ($2) < ($3) * (1 + $4)"; }

# says TITLE PATTERN COMMAND...: the command's output matches.
says() {
	local title=$1 pattern=$2 output
	shift 2
	output=$("$@" 2>&1)
	grep -qE -- "$pattern" <<<"$output" || echo "# got: $output"
	check "$title" grep -qE -- "$pattern" <<<"$output"
}

# omits TITLE PATTERN PROOF COMMAND...: the output does not match, though it has the pattern PROOF.
omits() {
	local title=$1 pattern=$2 proof=$3 output
	shift 3
	output=$("$@" 2>&1)
	if grep -qE -- "$proof" <<<"$output" && [ "$(grep -cE -- "$pattern" <<<"$output")" = 0 ]; then
		echo "ok - $title"
	else
		printf '# got: %s\nnot ok - %s\n' "${output@Q}" "$title"
	fi
}

# A command that is missing, or that a signal killed, has not refused anything.
fails() {
	"$@" >/dev/null 2>&1
	(($? > 0 && $? < 126))
}

# same A B: and not merely both empty.
same() { [ -n "$1" ] && [ "$1" = "$2" ]; }

# field NAME: the word after NAME in "jobs 600 missed 3".
field() { awk -v name="$1" '{ for (i = 1; i < NF; i++) if ($i == name) print $(i + 1) }'; }

# within_target TITLE 'jobs 600 missed 3' [SHARE]
within_target() { holds "$1" "$(field missed <<<"$2") <= ${3:-0.05} * $(field jobs <<<"$2") && $(field jobs <<<"$2") > 0"; }
