# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A guest's hardware, from a description in machines/ and from run's options. docs/lab.md explains each key.
lab=$(dirname "${BASH_SOURCE[0]}")
declare -A hw=(
	[chip]=simcpu [cpus]=1 [threads]=1 [smt_rate]=0.62 [shift]=0 [table]='' [simcpu]=''
	[khz]='300000,500000,600000,700000,800000,1000000' [busy_mw]='' [idle_mw]=0 [turbo_khz]='' [base_khz]=''
	[little_cpus]=0 [little_khz]='200000,300000,400000' [little_mw]='' [little_turbo_khz]='' [little_base_khz]=''
	[little_ipc]=1 [nonlinear_khz]='' [ranks]='' [package_mw]=0 [wake_uj]=0 [residency_us]=0 [switch_uj]=0
)

# set_keys WHERE: takes KEY=VALUE lines from its input.
set_keys() {
	local line key value
	while read -r line || [ -n "$line" ]; do
		line=${line#$'\xef\xbb\xbf'} line=${line%%#*}
		[[ $line = *[![:space:]]* ]] || continue
		[[ $line =~ ^[[:space:]]*([a-z_]+)[[:space:]]*=[[:space:]]*[\"\']?([^\"\']*[^\"\'[:space:]])? ]] ||
			die "$1: ${line@Q} is not KEY=VALUE"
		key=${BASH_REMATCH[1]} value=${BASH_REMATCH[2]}
		[[ -v hw[$key] ]] || die "$1: \"$key\" is no key of a machine: docs/lab.md lists them"
		while [[ $value =~ (.*)([[:space:]],|,[[:space:]])(.*) ]]; do value=${BASH_REMATCH[1]},${BASH_REMATCH[3]}; done
		hw[$key]=$value
	done
}

# Speeds and power from conf/power, and the meter's other charges for that chip.
use_table() {
	local file=$lab/../../conf/power/$1.txt
	[ -f "$file" ] || die "\"$1\" is no power table: name one in conf/power, such as m1-p"
	hw[table]=$1
	set_keys "$file" < <(awk '!/^#/ && NF { k = k "," $1; b = b "," int($2 + 0.5); if (!n++) i = int($3 + 0.5) }
		END { print "khz=" substr(k, 2) "\nbusy_mw=" substr(b, 2) "\nidle_mw=" i }' "$file")
	set_keys overheads.txt < <(awk -v table="$1" '$1 == table {
		print "package_mw=" $2 "\nwake_uj=" $3 "\nresidency_us=" $4 "\nswitch_uj=" $5 }' "$lab/overheads.txt")
}

# use_keys WHERE 'LINES': they outrank the figures of a table that they name.
use_keys() {
	local table=${hw[table]}
	set_keys "$1" <<<"$2"
	[ "${hw[table]}" = "$table" ] || use_table "${hw[table]}"
	set_keys "$1" <<<"$2"
}

# use_machine NAME|FILE
use_machine() {
	local file=$lab/machines/$1
	[[ $1 != */* ]] || file=$1
	[ -f "$file" ] || die "\"$1\" is no machine: name a file, or one of $(cd "$lab/machines" && echo *)"
	use_keys "$file" "$(tr '\r' '\n' <"$file")"
}

# use_simcpu 'OPTION...': the module's own, and any key of a machine.
use_simcpu() {
	local option keys=''
	for option in $1; do
		if [[ $option =~ ^([a-z_]+)= && -v hw[${BASH_REMATCH[1]}] ]]; then keys+=$option$'\n'; else hw[simcpu]+=" $option"; fi
	done
	use_keys -m "$keys"
}

# is_option_in OPTION SOURCE...
is_option_in() { grep -qxF -- "${1%%=*}" <(sed -nE 's/^module_param[a-z_]*\(([a-z0-9_]+),.*/\1/p' "${@:2}"); }

# The kernel would ignore an option that the module does not have.
check_simcpu() {
	local option
	for option in ${hw[simcpu]}; do
		[ "$option" != none ] || continue
		is_option_in "$option" "$lab"/simcpu/*.c ||
			die "${option@Q} is neither a key of a machine nor an option of simcpu: docs/lab.md lists them"
		[ "${hw[chip]}" = simcpu ] || is_option_in "$option" "$lab"/simcpu/{battery,meter}.c ||
			die "${option@Q} is an option of simcpu, of which a laptop loads only the battery: leave it out"
	done
}

check_machine() {
	local key
	for key in cpus threads little_cpus shift; do
		[[ ${hw[$key]} =~ ^(0|[1-9][0-9]?[0-9]?)$ ]] || die "$key is \"${hw[$key]}\": give a whole number"
	done
	[[ ${hw[chip]} =~ ^(simcpu|intel|amd)$ ]] || die "\"${hw[chip]}\" is no chip: name simcpu, intel or amd"
	((hw[shift] <= 10)) || die "shift is ${hw[shift]}: give 0 to 10"
	((hw[threads] == 1 || hw[threads] == 2)) || die "a core has 1 or 2 threads, not ${hw[threads]}"
	((hw[cpus] > hw[little_cpus] && (hw[cpus] - hw[little_cpus]) % hw[threads] == 0)) ||
		die "${hw[cpus]} CPUs are not ${hw[little_cpus]} little ones and whole cores of ${hw[threads]}: change -c"
	[ "${hw[chip]}${hw[threads]}" != simcpu2 ] || die "simcpu has no SMT: name the intel or amd chip, or give threads=1"
	((!hw[little_cpus])) || [ "${hw[chip]}" != amd ] || die "the amd chip has no little cores: name intel or simcpu"
	check_simcpu
}

describe_machine() {
	local key
	for key in "${!hw[@]}"; do echo "$key=${hw[$key]}"; done | sort
}

# What to load the module with, or "none".
simcpu_options() {
	local key
	[[ "${hw[simcpu]} " != *" none "* && (${hw[chip]} = simcpu || ${hw[simcpu]}) ]] || { echo none && return; }
	[ "${hw[chip]}" = simcpu ] || { echo "idle_mw=${hw[idle_mw]} ${hw[simcpu]}" && return; }
	for key in khz busy_mw idle_mw little_{cpus,khz,mw}; do
		[ -z "${hw[$key]}" ] || printf '%s=%s ' "$key" "${hw[$key]}"
	done
	awk -v ipc="${hw[little_ipc]}" -v rest="${hw[simcpu]}" 'BEGIN { printf "little_ipc_q10=%d %s\n", ipc * 1024 + 0.5, rest }'
}

# QEMU's options for the CPUs, one on each line. Every chip has Nehalem's instructions, so programs do the same work.
cpu_options() {
	local fast=$((hw[cpus] - hw[little_cpus])) threads=${hw[threads]} cores core intel='model=154,model-id=Emulated Alder Lake'
	# The driver gives an Alder Lake's levels the hybrid scale, even with no slow cores.
	((hw[little_cpus])) || intel='model=140,model-id=Emulated Tiger Lake'
	case ${hw[chip]} in
	simcpu) printf '%s\n' -cpu Nehalem && fast=${hw[cpus]} ;;
	intel) printf '%s\n' -cpu "Nehalem,level=26,$intel" ;;
	amd) printf '%s\n' -cpu Nehalem,vendor=AuthenticAMD,family=25,model=80,xlevel=0x8000001e,topoext=on,model-id='Emulated Zen 3' ;;
	esac
	cores=$((fast / threads + hw[cpus] - fast))
	printf '%s\n' -smp "$fast,cores=$cores,threads=$threads,maxcpus=$((cores * threads))"
	for ((core = fast / threads; core < cores; core++)); do
		printf '%s\n' -device "Nehalem-x86_64-cpu,socket-id=0,core-id=$core,thread-id=0"
	done
}
