# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the unit tests in shell share. End with `plan`.
set -uo pipefail
count=0

# expect TITLE STATUS PATTERN COMMAND...
expect() {
	local title=$1 status=$2 pattern=$3 output
	shift 3
	output=$("$@" 2>&1)
	if [ $? = "$status" ] && [[ $output =~ $pattern ]]; then
		echo "ok $((count += 1)) - $title"
	else
		echo "not ok $((count += 1)) - $title: ${output//$'\n'/ | }"
	fi
}

plan() { echo "1..$count"; }
