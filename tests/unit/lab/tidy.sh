#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# A remembered pass of clang-tidy lapses with any change that could bring a warning.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
project=$(mktemp -d)
trap 'rm -rf "$project"' EXIT
cd "$project" || exit
export TIDY_PASSES=$project/passes

# The header's fault is off, until FAULT is defined or its NOLINT goes.
write_project() {
	mkdir -p build
	printf '%s\n' 'Checks: misc-redundant-expression' "WarningsAsErrors: '*'" 'HeaderFilterRegex: .*' >.clang-tidy
	printf '%s\n' '#include "a.h"' 'int f(int x, int unused) { return x; }' >a.c
	printf '%s\n' 'int g(int x) { return x == x; } /* NOLINT */' '#ifdef FAULT' 'int h(int x) { return x - x; }' '#endif' >a.h
	jq -n '[{ directory: "\(env.PWD)/build", command: "clang -O2 -MD -c ../a.c", file: "../a.c" }]' >build/compile_commands.json
}

tidy() { "$GRACE_SOURCE/tests/tidy" build a.c "$@"; }

# lapses TITLE FILE EDIT
lapses() {
	write_project
	expect "it passes before $1" 0 '' tidy
	sed -i "$3" "$2"
	expect "and fails after" 1 'error: ' tidy
}

lapses "a change to the file" a.c 's/return x/return x - x/'
lapses "a change to a header's comment" a.h 's/NOLINT//'
lapses "a new flag" build/compile_commands.json 's/-O2/-DFAULT/'
lapses "a new check" .clang-tidy 's/Checks: /&misc-unused-parameters,/'
expect "a failure is not remembered" 1 'error: ' tidy
write_project
expect "it passes with flags of its own" 0 '' tidy -O2
expect "and fails with others" 1 'error: ' tidy -DFAULT
touch -d @0 passes/*
tidy -O2
expect "a pass is not run again" 0 '^0$' stat -c %Y passes/*
plan
