# SPDX-License-Identifier: GPL-2.0-only
# Turns the runs of the energy benchmark into tables, and into points for its plot.

def PEERS: "eevdf", "uclamp", "deadline";
def SCHEDULERS: PEERS, "graced", "graced-no-sizes", "graced-0.99", "graced-queue";
def SHARED: "box-mp4", "megamind-avi", "movie-hello-mpeg";

def share: .missed / .jobs;
def allowed: if .scheduler | IN("graced-0.99", "graced-queue") then 0.01 else 0.05 end;
def possible: (.unavoidable // 0) <= allowed * .jobs;
def fixed($digits): (. * pow(10; $digits) | round | tostring) | ("0" * ($digits + 1 - length) // "") + .
	| "\(.[:-$digits]).\(.[-$digits:])";
def percent: (. * 100 | fixed(1)) + "%";
def geomean: map(log) | add / length | exp;
def over_bound: map(.mj / .bound_mj) | geomean;
def row: "| \(join(" | ")) |";
def table($head; rows): ($head | row), ($head | map("---") | row), (rows | row), "";
def threaded: (.threads // 1) > 1;
def title: "\(.table), \(.case)\(if .load then " at \(.load)" else "" end)";
def tables: group_by(.table)[];

# One object for each case, with a run under each scheduler's name. For uclamp that is the cheapest setting within
# 5% misses, no clamp included, or else the one with the fewest.
def cases: group_by([.table, .case, .load, .hogs]) | map(
	(map(select(.scheduler == "uclamp")) | length) as $clamped
	| (map(select(.scheduler | IN("eevdf", "uclamp"))) | min_by([([share, 0.05] | max), .mj])) as $best
	| (.[0] | {table, case, load, hogs, tasks, threads}) + INDEX(.scheduler) + if $clamped > 0 then {uclamp: $best} else {} end);

def cell(figure): if length == 0 then "–" else figure end;
def energy_and_misses($title; cases): [tables | map(cases) | select(length > 0)] as $groups | select($groups != [])
	| "\($title):", "", table(["table", SCHEDULERS]; $groups[] | [.[0].table, SCHEDULERS as $name | map(.[$name] // empty)
		| cell((if all(.bound_mj > 0.05 * .mj) then over_bound | fixed(2) else "n/a" end)
			+ " (\(map(select(possible) | share) | max // 0 | percent))")]);

def against_optimum: map(select(.hogs == 0) | .["graced-queue"] // empty | select(.optimum_mj > 0.05 * .mj)) | select(. != [])
	| "With a queue of 8 and no sizes:", "",
	table(["table", "traces", "the offline optimum over the clairvoyant", "graced over the clairvoyant", "graced over the optimum", "at worst"];
		group_by([.table, (.case | startswith("held"))])[] | [.[0].table, (if .[0].case | startswith("held") then "held out" else "tuning" end),
			((map(.optimum_mj / .bound_mj) | geomean), over_bound, (map(.mj / .optimum_mj) | geomean, max) | fixed(2))]);

def against_peers: select(any(.eevdf)) | "graced's energy over each peer's, in the cases without hogs where that peer stays within 5% misses (those where graced uses over 1% more):", "",
	table(["table", PEERS]; tables | [.[0].table, PEERS as $peer
		| map(select(.hogs == 0 and .[$peer] and (.[$peer] | share) <= 0.05) | [.graced.mj, .[$peer].mj])
		| cell("\((map(.[0]) | add) / (map(.[1]) | add) | fixed(2)) (\(map(select(.[0] > 1.01 * .[1])) | length) of \(length))")]);

def beside_hogs: select(any(.hogs > 0)) | "The worst miss ratio beside hogs:", "",
	table(["table", "eevdf", "deadline", "graced"]; tables | map(select(.hogs > 0)) | select(. != []) | [.[0].table,
		("eevdf", "deadline", "graced") as $name | map(.[$name] // empty | select(possible) | share) | cell(max | percent)]);

def each_threaded: map(select(threaded and .hogs == 0)) | select(. != []) | "Each threaded case alone:", "",
	table(["case", SCHEDULERS]; .[] | [title, (.[SCHEDULERS] | cell("\(.mj / .bound_mj | fixed(2)) (\(share | percent))"))]);

def listed($title; $among; lines): select($among > 0) | [lines] | "\($title): \(length) of \($among).", (.[] | "- \(.)"), "";

def cheaper_peers: map(select(.hogs == 0 and .eevdf and .graced))
	| listed("Cases alone in which a peer that stays within 5% misses is cheaper than graced"; length; .[]
		| ([.[PEERS] // empty | select(share <= 0.05)] | min_by(.mj)) as $peer | select($peer and $peer.mj < .graced.mj)
		| "\(title): graced takes \(.graced.mj / $peer.mj | fixed(3)) of \($peer.scheduler)'s energy");

def harmed: map(select(.eevdf and .graced))
	| listed("Cases in which graced misses over 1 point more than the same program with no reservation"; length; .[]
		| .eevdf as $plain
		| [.[SCHEDULERS | select(startswith("graced"))] // empty | select(share - ($plain | share) > 0.01 + 1e-9)] as $worse
		| select($worse != [])
		| "\(title), \(.hogs) hogs: \($worse | map("\(.scheduler) \(share | percent)") | join(", ")) against \($plain | share | percent)");

def player: map(select(.case == "player" and .hogs == 0)) | select(. != []) | "The real player alone, in joules (misses):", "",
	table(["table", PEERS, "graced"]; .[] | [.table, (.[PEERS, "graced"] | cell("\(.mj / 1000 | fixed(2)) (\(share | percent))"))]);

def late: map(select(.scheduler | startswith("graced")) | select(possible))
	| map(select(share > allowed)) as $late
	| "graced passed its miss target in \($late | length) of the \(length) runs in which the top speed could keep it.",
		($late[] | "- \(title), \(.hogs) hogs, \(.scheduler): \(share | percent)");

def report: (cases
	| "Modelled energy over the clairvoyant bound, as a geometric mean (the worst miss ratio).", "",
	energy_and_misses("The three reference traces at 30% and 60% load"; select(.case | IN(SHARED)) | select(.load < 0.7 and .hogs == 0)),
	energy_and_misses("All tuning traces at all loads"; select(.tasks == 1 and (threaded | not) and .load and .hogs == 0 and (.case | startswith("held") | not))),
	energy_and_misses("The held-out traces at 30% and 60% load"; select((.case | startswith("held")) and (threaded | not) and .load < 0.7)),
	energy_and_misses("The held-out traces at all loads"; select((.case | startswith("held")) and (threaded | not))),
	energy_and_misses("Three tasks"; select(.tasks == 3 and .hogs == 0)),
	energy_and_misses("Four threads, on tuning traces"; select(threaded and .hogs == 0 and (.case | startswith("held") | not))),
	energy_and_misses("Four threads, on held-out traces"; select(threaded and .hogs == 0 and (.case | startswith("held")))),
	against_optimum, each_threaded, against_peers, beside_hogs, player, cheaper_peers, harmed), late;

# A block for each scheduler, of "misses in percent, energy over the bound" on the first table that has a bound.
def points: cases | map(select(.load and .hogs == 0 and .graced.bound_mj > 0 and (.graced | possible)))
	| (map(.table) | if index("m1-p") then "m1-p" else .[0] end) as $table | map(select(.table == $table))
	| (PEERS, "graced", "graced-queue") as $name | $table, (.[][$name] // empty | "\(share * 100) \(.mj / .bound_mj)"), "", "";

# For real hardware, where there is no bound.
def joules: cases | "Joules above idle (misses):", "", table(["trace", "load", SCHEDULERS];
	.[] | [.case, .load, (.[SCHEDULERS] | cell("\(.mj / 10 | round / 100) (\(share | percent))"))]);
