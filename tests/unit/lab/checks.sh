#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The scenarios' checks pass on what is true, and fail on what is false or missing.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
# shellcheck source=tests/lab/checks.sh
. "$GRACE_SOURCE/tests/lab/checks.sh"

passes() { expect "passes: ${*@Q}" 0 '^ok - ' "$1" title "${@:2}"; }
refuses() { expect "fails: ${*@Q}" 0 $'(^|\n)not ok - ' "$1" title "${@:2}"; }

# without INDEX FILLER: the expression in $form, with that figure of $figures replaced.
without() {
	local others=("${figures[@]}")
	others[$1]=$2
	# shellcheck disable=SC2059 # the form is the test's own
	holds title "$(printf -- "$form" "${others[@]}")"
}

all_refused() {
	local index filler
	for index in "${!figures[@]}"; do
		for filler in '' null nan -nan inf true '1 2' $'1\n2' 'No such file' '[]'; do
			[[ $(without "$index" "$filler") = not* ]] || { echo "passed with ${filler@Q} as figure $index" && return 1; }
		done
	done
}

while IFS=: read -r form list; do
	read -ra figures <<<"$list"
	expect "$form holds" 0 '^ok' without 0 "${figures[0]}"
	expect "$form does not, with any figure missing" 0 '' all_refused
done <<'FORMS'
%s < 800000 && %s > 2100:700000 2200
%s - %s < 1024:9000 8500
%s <= 1.02 * %s + 1:0.5 160
(%s / %s - 1) ^ 2 < 0.03 ^ 2:100 101
(%s - %s) / (%s - %s + 0.5) > 50:900 1 3 2
%s + %s > -5:-1.5e-3 .5
%s == 0:0
FORMS
refuses holds '2 < 1'
refuses holds '1'
refuses holds '1 + 1'
passes near 101 100 0.02
refuses near 103 100 0.02
refuses near 97 100 0.02
refuses near 0 0 0.02
refuses near '' 100 0.02
refuses near '0 / 0' 100 0.02
refuses near 100 '0 / 0' 0.02
refuses near '1 / 0' '1 / 0' 0.02
passes within_target 'jobs 100 missed 5'
for said in 'jobs 100 missed 6' 'jobs 0 missed 0' 'jobs 100' 'missed 0' ''; do refuses within_target "$said"; done

passes says one echo one
refuses says one true
passes omits two one echo one
refuses omits two one echo one two
refuses omits two one true
refuses omits '(' one echo one
passes check fails false
refuses check fails true
refuses check fails absent-program
# shellcheck disable=SC2016 # the inner shell's own
refuses check fails sh -c 'kill -SEGV $$'
passes check same a a
refuses check same a b
refuses check same '' ''
expect "a step that fails ends the scenario" 1 '^not ok - .*false$' eval 'require false; echo ok'
plan
