#!/usr/bin/env bash
# Runs every fuzz target side by side, for ten minutes or the given time. Go
# saves what it finds under testdata/fuzz, where the tests then run it.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
jobs=()
while IFS=: read -r file target; do
	go test "./$(dirname "$file")" -run '^$' -fuzz "^$target\$" -fuzztime "${1:-10m}" -fuzzminimizetime 2s -parallel 1 2>&1 |
		tail -n 12 | sed "s/^/$target: /" &
	jobs+=($!)
done < <(grep -roE --include='*_test.go' '\bFuzz[A-Z]\w+' . | sort -u)
status=0
for job in "${jobs[@]}"; do wait "$job" || status=1; done
exit $status
