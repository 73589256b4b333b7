#!/usr/bin/env bash
# Sets up a cluster across "machines" that are network namespaces, with init, invite and join. Then it loses packets,
# parts them and heals them, and tries the allow list and the token rule. It needs Linux, root, iproute2, nftables and
# a build. The namespaces have no link to this host's network, and are removed at the end.
#   sudo scripts/faults/namespaces.sh [LOSS_PERCENT] [PARTITION_SECONDS]
set -euo pipefail

loss=${1:-20}
# Longer than a ping takes to time out, so that the nodes lose their connection and have to dial again.
partition_s=${2:-60}
patience_s=180
cli=$(realpath "$(dirname "$0")/../../dist/cli/main.js")
prefix=episteme-$$
declare -A address=([first]=10.77.0.1 [second]=10.77.0.2 [third]=10.77.0.3) pid=()
namespaces=()

fail() { echo "FAILED: $*" >&2; exit 1; }
ok() { echo "ok  $*"; }

[[ $loss =~ ^[1-9][0-9]?$ && $partition_s =~ ^[0-9]+$ ]] || fail "Usage: $0 [LOSS_PERCENT, 1 to 99] [PARTITION_SECONDS]"
[[ $EUID == 0 ]] || fail "Run it as root: it makes network namespaces."
for tool in ip nft node; do command -v $tool >/dev/null || fail "It needs $tool."; done

clear_up() {
  local status=$?
  ((status == 0)) || tail -n 8 "$work"/*.log >&2 || true
  for namespace in "${namespaces[@]}"; do
    ip netns pids "$namespace" | xargs -r kill -9 || true
    ip netns delete "$namespace"
  done
  wait
  rm -rf "$work"
}
work=$(mktemp -d)
trap clear_up EXIT
trap 'exit 130' INT TERM HUP

inside() { ip netns exec "$prefix-$1" "${@:2}"; }
episteme() { EPISTEME_HOME=$work/$1 inside "$1" node "$cli" "${@:2}"; }
# Evaluates a JavaScript expression over the JSON on standard input, which it calls `it`.
json() { node -p "const it = JSON.parse(fs.readFileSync(0, 'utf8')); $1"; }
status() { episteme "$1" status --json | json "$2"; }

# Runs a command until it succeeds, and sets waited_s.
eventually() {
  local began=$SECONDS
  until "$@" 2>/dev/null; do
    ((SECONDS - began < patience_s)) || fail "Still not so after $patience_s s: $*"
    sleep 0.5
  done
  waited_s=$((SECONDS - began))
}
is() { [[ $(status "$1" "$2") == "$3" ]]; }
both_hold() { is first it.records "$1" && is second it.digest "$(status first it.digest)"; }

serve() {
  EPISTEME_HOME=$work/$1 ip netns exec "$prefix-$1" node "$cli" "${@:2}" >>"$work/$1.log" 2>&1 &
  pid[$1]=$!
  eventually is "$1" 'it.records >= 0' true
}
stop() { kill "${pid[$1]}" && wait "${pid[$1]}"; }

publish() {
  { echo subject,predicate,object; seq -f "$1-$2-%g,seen,yes" "$3"; } >"$work/rows.csv"
  episteme "$1" import "$work/rows.csv" --json 2>>"$work/import.log" >/dev/null
}

# Drops that share of the packets that reach either machine, with no word to the sender.
drop_percent() {
  for machine in first second; do
    inside $machine nft -f - <<RULES
flush ruleset
table inet faults {
  chain input {
    type filter hook input priority 0
    iifname eth0 numgen random mod 100 offset 1 <= $1 counter drop
  }
}
RULES
  done
}
dropped() { inside "$1" nft list ruleset | grep -oP 'packets \K\d+'; }

for name in switch "${!address[@]}"; do
  ip netns add "$prefix-$name"
  namespaces+=("$prefix-$name")
done
inside switch ip link add name switch0 up type bridge
for machine in "${!address[@]}"; do
  inside switch ip link add name "to-$machine" up master switch0 type veth peer name eth0 netns "$prefix-$machine"
  inside "$machine" ip address add "${address[$machine]}/24" dev eth0
  # One segment to a packet, or a single drop would take dozens and most would never meet the rule.
  inside "$machine" ip link set dev eth0 up gso_max_segs 1
  inside "$machine" ip link set dev lo up
done

episteme first init --governance sovereign --listen 0.0.0.0:7471 >/dev/null
serve first start
publish first before 1000
episteme first invite >"$work/invitation" 2>/dev/null
drop_percent "$loss"
serve second join "$work/invitation" --start
eventually both_hold 1000
ok "a second machine joined at $loss% loss each way, and had 1,000 records after $waited_s s"

publish first lossy 200
publish second lossy 200
eventually both_hold 1400
lost=$(($(dropped first) + $(dropped second)))
((lost > 0)) || fail "No packet was dropped."
ok "writes on both gave one digest after $waited_s s; $lost packets were dropped so far"

drop_percent 100
publish first parted 100
publish second parted 50
sleep "$partition_s"
is first it.records 1500 && is second it.records 1450 || fail "Records crossed the partition."
ok "both took writes in a partition of $partition_s s; the second shows its peer as $(status second 'it.peers[0].state')"
drop_percent "$loss"
eventually both_hold 1550
ok "healed, still at $loss% loss: one digest after $waited_s s, $(status first it.digest)"
drop_percent 0

for machine in first second; do allowed+="\"$(status $machine it.peer_id)\", "; done
for machine in first second; do
  stop $machine
  sed -i "/^\[node\]/a allowed_peers = [$allowed]" "$work/$machine/episteme.toml"
  serve $machine start
done
serve third join "$work/invitation" --start
publish third outsider 1
outsider=$(status third it.peer_id)
eventually is first "it.peers.find((peer) => peer.peer_id === '$outsider')?.state" refused
episteme third sync >/dev/null
publish first closed 1
eventually both_hold 1551
is third it.records 1 || fail "The third machine got records from a closed cluster."
ok "allowed_peers turned a third machine away, which was told: $(status third 'it.peers[0].problem')"

stop third
sed -i 's/^api = .*/api = "0.0.0.0:7470"/' "$work/third/episteme.toml"
refusal=$(EPISTEME_HOME=$work/third inside third timeout 60 node "$cli" start 2>&1) && fail "The API started with no token."
[[ $refusal == *"needs a token"* ]] || fail "It did not say that a token is needed: $refusal"
ok "off loopback without a token: $refusal"

node -p 'crypto.randomUUID()' >"$work/third/token"
printf '\n[[node.tokens]]\ntoken_file = "token"\n' >>"$work/third/episteme.toml"
EPISTEME_TOKEN=$(<"$work/third/token") serve third start
remote=(status --json --api "${address[third]}:7470")
[[ $(episteme second "${remote[@]}" 2>/dev/null | json it.error.code) == bad_token ]] || fail "No token was asked for."
[[ $(episteme second "${remote[@]}" --token-file "$work/third/token" | json it.records) == 1 ]] || fail "The token failed."
ok "with a token it starts, and answers another machine only when shown it"
for machine in "${!pid[@]}"; do stop "$machine"; done
