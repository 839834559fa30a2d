# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the lab's scripts share.

die() {
	echo "dev: $*" >&2
	exit 1
}

# step TITLE COMMAND...: runs a long command quietly, with a sign of life, and shows its log if it fails.
step() {
	local title=$1 log pid start=$SECONDS shown=$SECONDS
	shift
	log=$(mktemp)
	echo "==> $title" >&2
	"$@" >"$log" 2>&1 </dev/null &
	pid=$!
	while kill -0 "$pid" 2>/dev/null; do
		sleep 0.2
		((SECONDS - shown >= 20)) || continue
		shown=$SECONDS
		printf '    %4d s  %.70s\n' $((SECONDS - start)) "$(tail -n 1 "$log")" >&2
	done
	if ! wait "$pid"; then
		tail -n 40 "$log" >&2
		die "failed: $title (the whole log is $log)"
	fi
	rm "$log"
}

# follow GUEST...: runs a guest with $OUT set, and shows its output as it comes.
follow() {
	"$@" >/dev/null &
	tail --pid $! -F "$OUT/.output" 2>/dev/null || true # it fails because the file came late
	wait $!
}

# cached STAMP KEY TITLE COMMAND...: a step that is skipped while KEY stays the same.
cached() {
	local stamp=$1 key=$2
	shift 2
	[ "$(cat "$stamp" 2>/dev/null)" != "$key" ] || return 0
	rm -f "$stamp"
	step "$@"
	echo "$key" >"$stamp"
}

# prepare_lab KERNEL...: builds whatever guests of those kernels need. Call it from the checkout's top.
prepare_lab() {
	local kernel
	for kernel; do tests/lab/kernel "$kernel" || exit; done
	tests/lab/qemu/build || exit
	step "Building GRACE" tests/lab/build
}

digest() { cat "$@" | sha256sum | cut -c1-16; }
